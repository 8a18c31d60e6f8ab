# promtool test rules alerts.test.yml
# Each alert is silent a minute before it is due, and then fires for the sick gateway alone.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: up{job="llq-gateway",instance="sick"}
        values: 1 1 0x20
      - series: up{job="llq-gateway",instance="well"}
        values: 1x22
    alert_rule_test:
      - {alertname: LlqGatewayDown, eval_time: 3m}
      - alertname: LlqGatewayDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: sick cannot be scraped.

  - interval: 1m
    input_series:
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="sick",upstream="llq://192.0.2.1"}
        values: 1 1 0x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="well",upstream="llq://192.0.2.1"}
        values: 1 1 0 1x20
    alert_rule_test:
      - {alertname: LlqGatewayUpstreamDown, eval_time: 3m}
      - alertname: LlqGatewayUpstreamDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick, upstream: 'llq://192.0.2.1'}
            exp_annotations:
              summary: sick cannot use llq://192.0.2.1.

  - interval: 1m
    input_series:
      - series: llq_gateway_upstream_polling{job="llq-gateway",instance="sick",upstream="llq://192.0.2.1"}
        values: 1x20
      - series: llq_gateway_upstream_polling{job="llq-gateway",instance="well",upstream="llq://192.0.2.1"}
        values: 0x20
    alert_rule_test:
      - {alertname: LlqGatewayUpstreamPolled, eval_time: 14m}
      - alertname: LlqGatewayUpstreamPolled
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick, upstream: 'llq://192.0.2.1'}
            exp_annotations:
              summary: sick polls llq://192.0.2.1, which declines LLQs.

  - interval: 1m
    input_series:
      - series: llq_gateway_upstream_behind{job="llq-gateway",instance="sick",upstream="llq://192.0.2.1"}
        values: 1x20
      - series: llq_gateway_upstream_behind{job="llq-gateway",instance="well",upstream="llq://192.0.2.1"}
        values: 1 0x19
    alert_rule_test:
      - {alertname: LlqGatewayUpstreamBehind, eval_time: 1m}
      - alertname: LlqGatewayUpstreamBehind
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick, upstream: 'llq://192.0.2.1'}
            exp_annotations:
              summary: sick holds back the older answers of llq://192.0.2.1.

  # An upstream that is up fails questions that it used to answer.
  - interval: 1m
    input_series:
      - series: llq_gateway_stale_questions{job="llq-gateway",instance="sick"}
        values: 3x20
      - series: llq_gateway_interrupted_questions{job="llq-gateway",instance="sick"}
        values: 3x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="sick",zone="a.example.",upstream="dns://192.0.2.1"}
        values: 1x20
      - series: llq_gateway_stale_questions{job="llq-gateway",instance="well"}
        values: 3 3 0x18
      - series: llq_gateway_interrupted_questions{job="llq-gateway",instance="well"}
        values: 3 3 0x18
    alert_rule_test:
      - {alertname: LlqGatewayStaleAnswers, eval_time: 4m}
      - alertname: LlqGatewayStaleAnswers
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: Clients of sick hold answers that may be out of date.

  # Both have a question that never had an answer, but only one has a zone without a working upstream.
  - interval: 1m
    input_series:
      - series: llq_gateway_stale_questions{job="llq-gateway",instance="sick"}
        values: 1x20
      - series: llq_gateway_interrupted_questions{job="llq-gateway",instance="sick"}
        values: 0x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="sick",zone="a.example.",upstream="dns://192.0.2.1"}
        values: 0x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="sick",zone="b.example.",upstream="dns://192.0.2.1"}
        values: 1x20
      - series: llq_gateway_stale_questions{job="llq-gateway",instance="well"}
        values: 1x20
      - series: llq_gateway_interrupted_questions{job="llq-gateway",instance="well"}
        values: 0x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="well",zone="a.example.",upstream="dns://192.0.2.1"}
        values: 0x20
      - series: llq_gateway_upstream_up{job="llq-gateway",instance="well",zone="a.example.",upstream="dns://192.0.2.2"}
        values: 1x20
    alert_rule_test:
      - {alertname: LlqGatewayStaleAnswers, eval_time: 4m}
      - alertname: LlqGatewayStaleAnswers
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: Clients of sick hold answers that may be out of date.

  - interval: 1m
    input_series:
      - series: llq_gateway_refusals_total{job="llq-gateway",instance="sick",reason="max_live_bytes"}
        values: 0+10x20
      - series: llq_gateway_drops_total{job="llq-gateway",instance="sick",reason="max_live_bytes"}
        values: 0x20
      - series: llq_gateway_refusals_total{job="llq-gateway",instance="well",reason="max_live_bytes"}
        values: 5x20
      - series: llq_gateway_drops_total{job="llq-gateway",instance="well",reason="max_live_bytes"}
        values: 0x20
    alert_rule_test:
      - {alertname: LlqGatewayAtLimit, eval_time: 5m}
      - alertname: LlqGatewayAtLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick, reason: 'max_live_bytes'}
            exp_annotations:
              summary: sick turns clients away at max_live_bytes.

  - interval: 1m
    input_series:
      - series: llq_gateway_drops_total{job="llq-gateway",instance="sick",reason="socket_full"}
        values: 0+6000x20
      - series: llq_gateway_drops_total{job="llq-gateway",instance="well",reason="socket_full"}
        values: 0+30x20
    alert_rule_test:
      - {alertname: LlqGatewayOverloaded, eval_time: 5m}
      - alertname: LlqGatewayOverloaded
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: sick drops datagrams because it cannot keep up.

  - interval: 1m
    input_series:
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="sick",le="2.5"}
        values: 0+50x20
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="sick",le="5.0"}
        values: 0+100x20
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="sick",le="+Inf"}
        values: 0+100x20
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="well",le="2.5"}
        values: 0+100x20
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="well",le="5.0"}
        values: 0+100x20
      - series: llq_gateway_fanout_latency_seconds_bucket{job="llq-gateway",instance="well",le="+Inf"}
        values: 0+100x20
    alert_rule_test:
      - {alertname: LlqGatewaySlowFanOut, eval_time: 10m}
      - alertname: LlqGatewaySlowFanOut
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: Changes take more than 2.5 s to leave sick.

  - interval: 1m
    input_series:
      - series: llq_gateway_reload_failed{job="llq-gateway",instance="sick"}
        values: 0x20
      - series: llq_gateway_tls_reload_failing{job="llq-gateway",instance="sick"}
        values: 1x20
      - series: llq_gateway_reload_failed{job="llq-gateway",instance="well"}
        values: 0x20
      - series: llq_gateway_tls_reload_failing{job="llq-gateway",instance="well"}
        values: 0x20
    alert_rule_test:
      - {alertname: LlqGatewayReloadFailed, eval_time: 4m}
      - alertname: LlqGatewayReloadFailed
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: sick has rejected new settings or TLS files, and would not start with them.

  - interval: 1m
    input_series:
      - series: llq_gateway_tls_certificate_expiry_timestamp_seconds{job="llq-gateway",instance="sick"}
        values: 1123200x20
      - series: llq_gateway_tls_certificate_expiry_timestamp_seconds{job="llq-gateway",instance="well"}
        values: 1296000x20
    alert_rule_test:
      - {alertname: LlqGatewayCertificateExpiring, eval_time: 9m}
      - alertname: LlqGatewayCertificateExpiring
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: The certificate of sick expires within 14 days.

  - interval: 1m
    input_series:
      - series: llq_gateway_state_failing{job="llq-gateway",instance="sick"}
        values: 1x20
      - series: llq_gateway_state_failing{job="llq-gateway",instance="well"}
        values: 0x20
    alert_rule_test:
      - {alertname: LlqGatewayStateNotSaved, eval_time: 4m}
      - alertname: LlqGatewayStateNotSaved
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: sick cannot write its state, so a restart would lose LLQs.

  - interval: 1m
    input_series:
      - series: process_files_open_files{job="llq-gateway",instance="sick"}
        values: 950x20
      - series: process_files_max_files{job="llq-gateway",instance="sick"}
        values: 1000x20
      - series: process_files_open_files{job="llq-gateway",instance="well"}
        values: 850x20
      - series: process_files_max_files{job="llq-gateway",instance="well"}
        values: 1000x20
    alert_rule_test:
      - {alertname: LlqGatewayDescriptorsLow, eval_time: 4m}
      - alertname: LlqGatewayDescriptorsLow
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: llq-gateway, instance: sick}
            exp_annotations:
              summary: sick uses more than 90% of its file descriptors.
