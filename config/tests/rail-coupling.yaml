# The FAST maximum of every coupling that an observer heard in one period. The readings are made up.
use: rail-coupling
meter_type: 2
start: 2026-03-31 21:40
duration: 76 min
readings: |
  96 99 94 101 97 95 98 103 96 97 99 94
  98 100 95 97 102 96 98 99 93 97 100 96
  98 95 101 97 99 96 94 98 100 97

height: 1.4 m
track_distance: 45 m
building_distance: 4 m
reflector_distance: 15 m
wind: 4 mph
gust: 9 mph
precipitation: no
