# Prometheus alert rules for a check that cron runs every five minutes:
#
#   cacheplan check plan.toml logs/ --since 1h --prometheus /var/lib/prometheus/node-exporter/cacheplan.prom
groups:
  - name: cacheplan
    rules:
      - alert: CacheServesErrors
        expr: cacheplan_goal_missed{goal="goal.max_error_ratio"}
        labels:
          severity: page
        annotations:
          summary: "Too high: {{ $labels.subject }}"

      - alert: CacheNodeSilent
        expr: cacheplan_node_silent == 1
        labels:
          severity: page
        annotations:
          summary: "{{ $labels.node }} has stopped logging requests"

      # A check counts back from the logs' last request, so it cannot see that all of them have stopped.
      # A check that fails or no longer runs leaves its old file, and so fires this too.
      - alert: CacheLogsStopped
        expr: time() - cacheplan_last_request_timestamp_seconds > 20 * 60
        labels:
          severity: page
        annotations:
          summary: "No request has been checked for 20 minutes"

      - alert: CacheCheckMissing
        expr: absent(cacheplan_goals_met)
        for: 30m
        labels:
          severity: ticket
        annotations:
          summary: "No metrics from cacheplan check"

      - alert: CacheGoalMissed
        expr: cacheplan_goal_missed{goal!="goal.max_error_ratio"}
        for: 30m
        labels:
          severity: ticket
        annotations:
          summary: "{{ $labels.goal }} is missed by {{ $labels.subject }}"

      - alert: CachePlanDrifted
        expr: cacheplan_drift
        for: 6h
        labels:
          severity: ticket
        annotations:
          summary: "{{ $labels.site }} has drifted from the plan: {{ $labels.input }}"
