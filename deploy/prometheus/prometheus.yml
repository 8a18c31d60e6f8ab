# Scrapes a gateway on the same machine.
global:
  scrape_interval: 15s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  # The alerts and the dashboard select by this job name.
  - job_name: llq-gateway
    static_configs:
      - targets: ['127.0.0.1:9352']
