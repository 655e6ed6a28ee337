# yaml-language-server: $schema=../schemas/site.schema.json
# Enough to measure, store and judge one limit. `noisepost init` writes a fuller file.
station:
  id: garden
input:
  device: UMIK-1
limits:
  - name: night-leq
    metric: LAeq
    window: 15 min
    hours: 22:00-07:00
    max: 50
