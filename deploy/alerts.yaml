---
# Rules for Prometheus, which is to scrape each server's --metrics address as the job "surefoot".
groups:
  - name: surefoot
    rules:
      - alert: SurefootDown
        expr: up{job="surefoot"} == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "A server does not answer."}
      - alert: SurefootCannotRecord
        expr: surefoot_sessions_unrecorded > 0
        for: 30s
        labels: {severity: page}
        annotations: {summary: "Sessions are not being stored. Make room in the state directory."}
      - alert: SurefootEstimatorReset
        expr: increase(surefoot_resets_total[10m]) > 0
        labels: {severity: page}
        annotations: {summary: "An estimator started again. Read its session's warnings."}
      - alert: SurefootDamagedFile
        expr: increase(surefoot_damaged_files_total[1h]) > 0
        labels: {severity: ticket}
        annotations: {summary: "A recording or a checkpoint was damaged. The log names it."}
      - alert: SurefootDroppingMeasurements
        expr: >
          sum without (outcome) (rate(surefoot_measurements_total{outcome="dropped"}[5m]))
          > 0.01 * sum without (outcome) (rate(surefoot_measurements_total[5m]))
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Over 1% of {{ $labels.sensor }} is dropped. Add cores or servers."}
      - alert: SurefootRejectingMeasurements
        expr: >
          sum without (outcome) (rate(surefoot_measurements_total{outcome="rejected"}[5m]))
          > 0.2 * sum without (outcome) (rate(surefoot_measurements_total[5m]))
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "Over 20% of {{ $labels.sensor }} is rejected. Check the sensors."}
      - alert: SurefootSlow
        expr: histogram_quantile(0.99, rate(surefoot_request_seconds_bucket[5m])) > 0.01
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Live estimates take over 10 ms. Add cores or servers."}
      - alert: SurefootNearlyFull
        expr: surefoot_sessions > 0.9 * surefoot_sessions_limit
        for: 5m
        labels: {severity: ticket}
        annotations: {summary: "Sessions are near --max-sessions. Raise it, or add servers."}
      - alert: SurefootRefusingCallers
        expr: rate(surefoot_calls_total{code="UNAUTHENTICATED"}[5m]) > 0.1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "Callers keep giving a wrong token, or none."}
