# The legacy server: put yours here.
upstream: llq://192.0.2.1

listen: off
tls-listen: '[::]:8853'
tls-cert: /etc/llq-tls/tls.crt
tls-key: /etc/llq-tls/tls.key
http-listen: '[::]:9352'

# One edge asks for thousands of clients, so the per-client limits must not apply to it.
# Both lists must hold the pod network. The NetworkPolicy keeps other pods out.
allow: [10.0.0.0/8, 100.64.0.0/10, 172.16.0.0/12, 192.168.0.0/16, 'fc00::/7']
limit-exempt: [10.0.0.0/8, 100.64.0.0/10, 172.16.0.0/12, 192.168.0.0/16, 'fc00::/7']

log-format: json
