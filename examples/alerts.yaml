# Prometheus alert rules. They take every controller of one market to be in the job idc-pricing.
groups:
  - name: idc-pricing
    rules:
      - alert: IdcNoLeader
        expr: absent(idc_leader{job="idc-pricing"} == 1)
        for: 30s
        labels: {severity: page}
        annotations: {summary: "No controller leads. Nothing is sold, and no contract starts or is rerouted."}
      - alert: IdcControllerDown
        expr: up{job="idc-pricing"} == 0
        for: 2m
        labels: {severity: ticket}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: IdcStoreUnwritable
        expr: idc_store_writable == 0
        for: 30s
        labels: {severity: page}
        annotations: {summary: "The database is down, full, locked or read-only."}
      - alert: IdcContractsUnserved
        expr: idc_contracts_unserved > 0 and idc_leader == 1
        for: 30s
        labels: {severity: page}
        annotations: {summary: "{{ $value }} contracts are not being served. Each request's problem says why."}
      - alert: IdcAuditFailed
        expr: increase(idc_audit_failures_total[1h]) > 0
        labels: {severity: page}
        annotations: {summary: "The audit stopped a clearing or a sale. The log says which check failed."}
      - alert: IdcPricingFallback
        expr: idc_clearing_fallback == 1 and idc_leader == 1
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Pricing keeps failing, so slots are sold at an old tariff."}
      - alert: IdcSwitchMissing
        expr: idc_switches_connected < idc_switches_expected
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "A switch is not connected to {{ $labels.instance }}."}
      - alert: IdcLinkDown
        expr: idc_links_down > 0 and idc_leader == 1
        for: 1m
        labels: {severity: ticket}
        annotations: {summary: "{{ $value }} links carry nothing."}
      - alert: IdcProblems
        expr: idc_problems > 0 and idc_leader == 1
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "/v1/status lists {{ $value }} problems."}
