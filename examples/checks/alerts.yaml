# Prometheus rules: list this file under rule_files.
groups:
  - name: drb
    rules:
      - alert: QubitsOutOfSpec
        expr: drb_group_exit_code == 2
        annotations:
          summary: "{{ $labels.check }}: {{ $labels.qubits }} is out of spec"
      - alert: QubitsWorseThanUsual
        expr: drb_group_change == 1
        for: 1h
      - alert: ChecksNotMeasuring
        expr: drb_round_exit_code == 3
        for: 1h
      - alert: ChecksNotRunning
        expr: time() - drb_round_timestamp_seconds > 2 * 3600
