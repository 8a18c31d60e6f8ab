groups:
  - name: llq-gateway
    rules:
      - alert: LlqGatewayDown
        expr: up{job="llq-gateway"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: '{{ $labels.instance }} cannot be scraped.'

      - alert: LlqGatewayUpstreamDown
        expr: llq_gateway_upstream_up{job="llq-gateway"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} cannot use {{ $labels.upstream }}.'

      - alert: LlqGatewayUpstreamPolled
        expr: llq_gateway_upstream_polling{job="llq-gateway"} == 1
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} polls {{ $labels.upstream }}, which declines LLQs.'

      - alert: LlqGatewayUpstreamBehind
        expr: llq_gateway_upstream_behind{job="llq-gateway"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} holds back the older answers of {{ $labels.upstream }}.'

      # Any client can make a question stale by asking what no server answers, so that alone is not enough.
      - alert: LlqGatewayStaleAnswers
        expr: |
          llq_gateway_interrupted_questions{job="llq-gateway"} > 0
          or llq_gateway_stale_questions{job="llq-gateway"} > 0
            and on (job, instance) max by (job, instance, zone) (llq_gateway_upstream_up{job="llq-gateway"}) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: 'Clients of {{ $labels.instance }} hold answers that may be out of date.'

      - alert: LlqGatewayAtLimit
        expr: |
          sum by (job, instance, reason) (
            rate(llq_gateway_refusals_total{job="llq-gateway",reason=~"max_.+|.+_rate"}[5m])
            + rate(llq_gateway_drops_total{job="llq-gateway",reason=~"max_.+|.+_rate"}[5m])
          ) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} turns clients away at {{ $labels.reason }}.'

      - alert: LlqGatewayOverloaded
        expr: sum by (job, instance) (rate(llq_gateway_drops_total{job="llq-gateway",reason=~"socket_full|loop_backlog"}[5m])) > 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} drops datagrams because it cannot keep up.'

      - alert: LlqGatewaySlowFanOut
        expr: histogram_quantile(0.99, sum by (job, instance, le) (rate(llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway"}[5m]))) > 2.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: 'Changes take more than 2.5 s to leave {{ $labels.instance }}.'

      - alert: LlqGatewayReloadFailed
        expr: llq_gateway_reload_failed{job="llq-gateway"} == 1 or llq_gateway_tls_reload_failing{job="llq-gateway"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} has rejected new settings or TLS files, and would not start with them.'

      - alert: LlqGatewayCertificateExpiring
        expr: llq_gateway_tls_certificate_expiry_timestamp_seconds{job="llq-gateway"} - time() < 14 * 86400
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: 'The certificate of {{ $labels.instance }} expires within 14 days.'

      - alert: LlqGatewayStateNotSaved
        expr: llq_gateway_state_failing{job="llq-gateway"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} cannot write its state, so a restart would lose LLQs.'

      - alert: LlqGatewayDescriptorsLow
        expr: process_files_open_files{job="llq-gateway"} / process_files_max_files{job="llq-gateway"} > 0.9
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: '{{ $labels.instance }} uses more than 90% of its file descriptors.'
