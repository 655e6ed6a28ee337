# yaml-language-server: $schema=../../config/schemas/site.schema.json
station:
  id: array-station

input:
  device: UMIK-1

direction:
  device: ReSpeaker 4 Mic Array
  # The board lies flat and face up, turned so that channels 2 and 3 are on its north side.
  # Channel 1 is processed speech and channel 6 is playback: leave both out.
  microphones:
    2: [0.023, 0.023]
    3: [-0.023, 0.023]
    4: [-0.023, -0.023]
    5: [0.023, -0.023]
  sectors:
    yard: {from: 240, to: 300}  # your own, from a map

storage:
  directory: /var/lib/noisepost

standards:
  - {use: rail-coupling, sector: yard}
  - {use: rail-retarder, sector: yard}
