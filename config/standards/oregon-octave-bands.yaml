# `unconfirmed` marks figures that were not checked against an official copy of the table.
use: oregon-octave-bands
title: Oregon, hourly median octave-band levels
citation: OAR 340-035-0035(1)(f)(A), Table 10
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
limits:
  - {metric: octave_31.5, median: yes, window: 1 h, max: {day: 68, night: 65}, unconfirmed: yes}
  - {metric: octave_63, median: yes, window: 1 h, max: {day: 65, night: 62}, unconfirmed: yes}
  - {metric: octave_125, median: yes, window: 1 h, max: {day: 61, night: 56}, unconfirmed: yes}
  - {metric: octave_250, median: yes, window: 1 h, max: {day: 55, night: 50}, unconfirmed: yes}
  - {metric: octave_500, median: yes, window: 1 h, max: {day: 52, night: 46}, unconfirmed: yes}
  - {metric: octave_1000, median: yes, window: 1 h, max: {day: 49, night: 43}, unconfirmed: yes}
  - {metric: octave_2000, median: yes, window: 1 h, max: {day: 46, night: 40}, unconfirmed: yes}
  - {metric: octave_4000, median: yes, window: 1 h, max: {day: 43, night: 37}, unconfirmed: yes}
  - {metric: octave_8000, median: yes, window: 1 h, max: {day: 40, night: 34}, unconfirmed: yes}
exempt:
  - {sounds: [horn, alarm], citation: NPCS-1 4.5.6}
  - sounds: [passby, road-vehicle, train, coupling, retarder, switcher, load-cell, aircraft, construction, lawn-care, farming]
    citation: OAR 340-035-0035(5)
    unconfirmed: yes
  - {sounds: [animal, voice, weather], citation: NPCS-1 4.6.1, reviewed_only: yes}  # extraneous sounds
