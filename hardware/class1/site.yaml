# yaml-language-server: $schema=../../config/schemas/site.schema.json
station:
  id: class1-station

input:
  device: Scarlett 2i2
  sample_rate: 48000
  channel: 1

# No sensitivity: it depends on the gain, so run `noisepost calibrate` before the first start.
microphone:
  model: NTi Audio M2230 with a Focusrite Scarlett 2i2 4th Gen
  meter_type: unrated  # 1 once a laboratory has tested the whole chain
  noise_floor_db: 22  # an estimate; see hardware/calibration.md
  calibrate_every: 30 d
  #laboratory_calibration: 2026-03-31

storage:
  directory: /var/lib/noisepost

standards:
  - use: oregon-new-source
  - use: oregon-octave-bands
  - use: oregon-tones
