# Scrapes every pod of the fleet, from a Prometheus in the cluster that may list pods.
# It needs Prometheus's own build: Debian's cannot discover pods.
rule_files:
  - alerts.yml

scrape_configs:
  - job_name: llq-gateway
    scrape_interval: 15s
    kubernetes_sd_configs:
      - role: pod
        selectors:
          - role: pod
            label: app.kubernetes.io/name=llq-gateway
    relabel_configs:
      - source_labels: [__meta_kubernetes_pod_container_port_name]
        regex: http
        action: keep
      - source_labels: [__meta_kubernetes_pod_name]
        target_label: instance
      - source_labels: [__meta_kubernetes_pod_label_app_kubernetes_io_component]
        target_label: tier
