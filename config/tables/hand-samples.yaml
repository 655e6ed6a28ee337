# Oregon's Sound Measurement Procedures Manual: the hand sample method.
clause: NPCS-1 4.6.1
shortest_step: 5 s
least_samples:   # Form NPCS-10-1: good samples, by the range in dB of a short survey made beforehand
  8: 132         # and for any smaller range
  9: 138
  10: 174
  11: 210
  12: 246
  13: 288
  14: 336
  15: 384
  16: 438
  17: 498
  18: 558
  19: 618
  20: 684
  21: 756
