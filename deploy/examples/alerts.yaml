# Prometheus alert rules for pcc-agent. They assume a scrape job named "pcc-agent".
groups:
  - name: pcc-agent
    rules:
      - alert: PccAgentDown
        expr: up{job="pcc-agent"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "pcc-agent on {{ $labels.instance }} does not answer"
      - alert: PccRibAway
        expr: pcc_rib_state{state="ready"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no RIB, so PCEs cannot change its paths"
      - alert: PccNoPce
        expr: max without (pce) (pcc_peer_state{state="up"}) == 0
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has no PCE; PCE-supplied paths go at the state timeout"
      - alert: PccSessionDown
        expr: pcc_peer_state{state="up"} == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.pce }} is not up; `pccctl show peers` says why"
      - alert: PccSessionFlapping
        expr: changes(pcc_peer_state{state="up"}[15m]) > 4
        labels: {severity: warning}
        annotations:
          summary: "The session with {{ $labels.pce }} keeps restarting"
      - alert: PccLspsDown
        expr: pcc_lsps{state="down"} > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} LSPs are down; `pccctl show lsps --state down` says why"
      - alert: PccProtocolErrors
        expr: rate(pcc_peer_errors_total[5m]) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "PCErr of type {{ $labels.type }} {{ $labels.direction }} with {{ $labels.pce }}"
      - alert: PccRibNotAnswering
        expr: increase(pcc_operation_timeouts_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The RIB on {{ $labels.instance }} did not answer operations in time"
      - alert: PccSlowUpdates
        expr: histogram_quantile(0.99, rate(pcc_update_latency_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The RIB on {{ $labels.instance }} is slow to apply PCEs' paths"
      - alert: PccDelayDifferenceExceeded
        expr: increase(pcc_delay_difference_violations_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An LSP's measured delay difference passed its bound"
      - alert: PccDelayExceeded
        expr: increase(pcc_delay_violations_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "An LSP's measured delay passed its bound"
      - alert: PccProbedPathsDown
        expr: pcc_probed_paths{state="down"} > 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} segment lists fail their probes; `pccctl show lsps` names them"
      - alert: PccReloadRefused
        expr: pcc_last_reload_successful == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The configuration on {{ $labels.instance }} is invalid; a restart would fail"
