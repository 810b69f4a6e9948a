# For `promtool test rules`: a healthy server raises no alert, and a sick one raises each.
rule_files: [../../../../deploy/monitoring/alerts.yml]
tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="wayray",instance="well"}', values: 1+0x20}
      - {series: 'wayray_group_cut_off{instance="well"}', values: 0+0x20}
      - {series: 'wayray_sessions{instance="well",state="attached"}', values: 99+0x20}
      - {series: 'wayray_sessions_limit{instance="well"}', values: 0+0x20}
      - {series: 'wayray_login_failures_total{instance="well",stage="auth"}', values: 0+2x20}
      - {series: 'wayray_sent_packets_total{instance="well"}', values: 0+60x20}
      - {series: 'wayray_lost_packets_total{instance="well"}', values: 0+10x20}
      - {series: 'up{job="wayray",instance="sick"}', values: 0+0x20}
      - {series: 'wayray_group_cut_off{instance="sick"}', values: 1+0x20}
      - {series: 'wayray_sessions{instance="sick",state="attached"}', values: 99+0x20}
      - {series: 'wayray_sessions_limit{instance="sick"}', values: 100+0x20}
      - {series: 'wayray_login_failures_total{instance="sick",stage="session"}', values: 0+20x20}
      - {series: 'wayray_frame_delay_seconds_bucket{instance="sick",le="0.1"}', values: 0+10x20}
      - {series: 'wayray_frame_delay_seconds_bucket{instance="sick",le="0.2"}', values: 0+20x20}
      - {series: 'wayray_frame_delay_seconds_bucket{instance="sick",le="+Inf"}', values: 0+20x20}
      - {series: 'wayray_sent_packets_total{instance="sick"}', values: 0+6000x20}
      - {series: 'wayray_lost_packets_total{instance="sick"}', values: 0+600x20}
    promql_expr_test:
      - expr: count by (instance) (ALERTS{alertstate="firing"})
        eval_time: 20m
        exp_samples: [{labels: '{instance="sick"}', value: 7}]
