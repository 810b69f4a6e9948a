# Alert rules for Prometheus. They expect the scrape job to be named wayray.
groups:
  - name: wayray
    rules:
      - alert: WayRayDown
        expr: up{job="wayray"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer. Run `wayrayctl doctor` there."
      - alert: WayRayCutOff
        expr: wayray_group_cut_off == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot reach etcd. `wayrayctl doctor` there names the cause."
      - alert: WayRayDesktopsFail
        expr: increase(wayray_login_failures_total{stage="session"}[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "Desktops fail to start on {{ $labels.instance }}. See the audit lines with stage=session."
      - alert: WayRayNearlyFull
        expr: sum without (state) (wayray_sessions) / (wayray_sessions_limit > 0) > 0.9
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} has over 90% of max_sessions."
      - alert: WayRayManyFailedLogins
        expr: sum without (stage) (increase(wayray_login_failures_total[10m])) > 100
        labels: {severity: warning}
        annotations:
          summary: "Over 100 logins failed on {{ $labels.instance }} in ten minutes. The audit lines give the addresses."
      - alert: WayRaySlowFrames
        expr: histogram_quantile(0.95, rate(wayray_frame_delay_seconds_bucket[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "One frame in twenty from {{ $labels.instance }} takes over 100 ms. See `wayrayctl top`."
      - alert: WayRayPacketLoss
        expr: rate(wayray_lost_packets_total[5m]) / (rate(wayray_sent_packets_total[5m]) > 20) > 0.03
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses over 3% of its packets. `wayrayctl terminals` shows to whom."
