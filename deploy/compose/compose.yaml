# BIND, the gateway and Prometheus, published on loopback only.
services:
  bind:
    image: internetsystemsconsortium/bind9:9.20
    restart: unless-stopped
    volumes:
      - ./bind:/etc/bind:ro

  gateway:
    build:
      context: ../..
      dockerfile: deploy/container/Dockerfile
    image: llq-gateway:0.1.0
    restart: unless-stopped
    depends_on: [bind]
    environment:
      LLQ_GATEWAY_UPSTREAM: office.example=dns://bind
      LLQ_GATEWAY_POLL_INTERVAL: 1s
    ports:
      - 127.0.0.1:5352:5352/udp
      - 127.0.0.1:5352:5352/tcp
      - 127.0.0.1:8853:8853/tcp
      - 127.0.0.1:9352:9352/tcp
    mem_limit: 512m
    read_only: true
    cap_drop: [ALL]
    security_opt: ['no-new-privileges:true']
    # Native libraries are unpacked and loaded here.
    tmpfs: ['/tmp:exec']
    volumes:
      - state:/var/lib/llq-gateway

  prometheus:
    image: prom/prometheus:v3.5.0
    restart: unless-stopped
    ports:
      - 127.0.0.1:9090:9090/tcp
    volumes:
      - ./prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro

volumes:
  state: {}
