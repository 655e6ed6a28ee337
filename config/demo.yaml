# The site of `noisepost demo`, which adds the time zone, a temporary store and its own broker.
microphone:
  full_scale_db: 130
  meter_type: 1
  model: synthetic sound
direction:
  microphones:
    2: [15 mm, 15 mm]
    3: [-15 mm, 15 mm]
    4: [-15 mm, -15 mm]
    5: [15 mm, -15 mm]
  sectors:
    yard: {from: 235, to: 300}
    neighbour: {from: 90, to: 140}
events:
  clips: yes
alerts:
  hold_off: 10 s
standards:
  - {use: rail-coupling, sector: yard}
  # Inconclusive until reviewed: only a label says that the yard's louder couplings are no retarders.
  - {use: rail-retarder, sector: yard}
  - use: oregon-new-source
limits:
  - name: loud-bang
    metric: LAFmax
    max: 90
    sector: yard
