# The one-third-octave levels of the example on Form NPCS-29, from 20 Hz to 12.5 kHz.
use: oregon-tones
start: 2026-03-31 14:00
meter_type: 1
readings: |
  58 60 59 58 59 60 59 59 58 57 56 54 52 51
  50 48 46 45 53 43 41 40 40 37 38 36 37 32 28
