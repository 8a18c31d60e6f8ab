# The image's settings. Add an upstream by flag or variable, or mount another file over this one.
listen: '[::]:5352'
tls-listen: '[::]:8853'
http-listen: '[::]:9352'
state-dir: /var/lib/llq-gateway
# Clients refresh before the 30 s after which a NAT may forget the way back to them.
max-lease: 30s
