# yaml-language-server: $schema=../../config/schemas/site.schema.json
station:
  id: i2s-station

input:
  device: googlevoicehat
  sample_rate: 48000  # the only rate of this overlay
  channel: 1  # left, with SEL at ground

microphone:
  model: InvenSense ICS-43434
  meter_type: unrated
  sensitivity_dbfs: -26  # the datasheet gives this within 1 dB
  noise_floor_db: 29  # 94 dB less the signal-to-noise ratio of 65 dB(A)

storage:
  directory: /var/lib/noisepost

standards:
  - use: hud-ldn
