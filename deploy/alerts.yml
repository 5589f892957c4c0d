# Example alert rules for Prometheus. Name this file under `rule_files`, and set the thresholds for your parts.
# Only channels that have a curve are exported. Every worker reports the same figures, hence `max` and `min`.
groups:
  - name: rainstream
    rules:
      - alert: RainstreamDamageHigh
        expr: max by (channel) (rainstream_channel_damage) > 0.5
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} has a damage sum of {{ $value }}"
      - alert: RainstreamLifeShort
        expr: min by (channel) (rainstream_channel_remaining_seconds) < 365 * 86400
        for: 1h
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} has {{ $value | humanizeDuration }} of life left"
      - alert: RainstreamChannelSilent
        expr: min by (channel) (rainstream_channel_age_seconds) > 1800
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} has had no samples for {{ $value | humanizeDuration }}"
      - alert: RainstreamChannelClips
        expr: max by (channel) (delta(rainstream_channel_clipped_samples[1h])) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.channel }} has loads beyond its grid, so its damage is too low"
      - alert: RainstreamDamageUnknown
        expr: rainstream_channel_damage != rainstream_channel_damage  # Only NaN differs from itself.
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.channel }} cannot be rated by its curve; its status says why"
      - alert: RainstreamChannelsGone
        expr: absent(rainstream_channel_damage)
        for: 10m
        labels: {severity: critical}
        annotations:
          summary: "No damage is reported: the service or its store is away, or no channel has a curve"
