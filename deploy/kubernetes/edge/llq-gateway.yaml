# Each address of the headless Service is a hub.
upstream: push://llq-hubs:8853?ca=/etc/llq-hub-ca/tls.crt
upstream-policy: hash
# A session with one hub holds 60,000 questions, and two of the three hubs must carry them all.
max-questions: 100000

listen: '[::]:5352'
tls-listen: '[::]:8853'
tls-cert: /etc/llq-tls/tls.crt
tls-key: /etc/llq-tls/tls.key
http-listen: '[::]:9352'

# Clients outside the private ranges must be listed.
#allow: [192.0.2.0/24]

# Clients refresh before the 30 s after which a node may forget the way back to them.
# It is also the longest that a client of a lost edge goes without events.
max-lease: 30s
state-dir: /var/lib/llq-gateway

log-format: json
