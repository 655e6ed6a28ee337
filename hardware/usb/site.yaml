# yaml-language-server: $schema=../../config/schemas/site.schema.json
station:
  id: usb-station

input:
  device: UMIK-1
  sample_rate: 48000
  channel: 1

microphone:
  model: miniDSP UMIK-1
  meter_type: unrated
  # Your own file. It also gives an estimated sensitivity, until `noisepost calibrate` has run.
  #calibration_file: 7100600_90deg.txt
  #noise_floor_db: 35  # measure yours; see hardware/calibration.md

storage:
  directory: /var/lib/noisepost

standards:
  - use: rail-coupling
  - use: rail-retarder
