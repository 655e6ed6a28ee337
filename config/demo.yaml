# The site of `noisepost demo`, which adds the time zone, a temporary store and its own broker.
microphone:
  full_scale_db: 130
  meter_type: 1
  model: synthetic sound
events:
  clips: yes
alerts:
  hold_off: 10 s
standards:
  - use: rail-coupling
  - use: rail-retarder
  - use: oregon-new-source
limits:
  - name: loud-bang
    metric: LAFmax
    max: 90
