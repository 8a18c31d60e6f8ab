# Settings of the llq-gateway service. Every key is described in llq-gateway(1).
#
# Add an upstream, then:   systemctl restart llq-gateway
# After later changes:     systemctl reload llq-gateway
# Listeners and state-dir change only with a restart.

# The servers to follow, as [ZONE=]URL: an LLQ server, a DNS Push server,
# or any authoritative name server.
#upstream:
#  - office.example=llq://192.0.2.1
#  - lab.example=dns://192.0.2.53

# LLQ and ordinary queries, on every address. Add '[::]:53' to take a name server's place.
listen: ['[::]:5352']

# DNS Push and DNS over TLS.
tls-listen: ['[::]:853']

# Without these the certificate is self-signed, and new at each start.
# The group llq-gateway must be able to read both files.
#tls-cert: /etc/llq-gateway/fullchain.pem
#tls-key: /etc/llq-gateway/privkey.pem

# Who may query and subscribe. The default is loopback, private and link-local addresses.
# A list here replaces all of those.
#allow: [localhost, 192.0.2.0/24, '2001:db8::/32']

# Answer the zones' LLQ and Push SRV queries with this name, so that clients find the gateway.
#advertise: gateway.office.example

# Metrics, health checks and the status page. There is no login.
http-listen: 127.0.0.1:9352

# Log what one device asks, and what comes of it. A reload is enough.
#log-client: 192.0.2.7

# Clients keep their LLQs across a restart.
state-dir: /var/lib/llq-gateway
