rule_files:
  - alerts.yml

scrape_configs:
  - job_name: llq-gateway
    scrape_interval: 5s
    static_configs:
      - targets: ['gateway:9352']
