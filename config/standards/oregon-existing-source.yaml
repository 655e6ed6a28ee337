# `unconfirmed` marks figures that were not checked against an official copy of the table.
use: oregon-existing-source
title: Oregon, existing industrial or commercial source
citation: OAR 340-035-0035(1)(a), Table 7
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
limits:
  - {metric: L50, window: 1 h, max: {day: 55, night: 50}, unconfirmed: yes}
  - {metric: L10, window: 1 h, max: {day: 60, night: 55}, unconfirmed: yes}
  - {metric: L1, window: 1 h, max: {day: 75, night: 60}, unconfirmed: yes}
exempt:
  - {sounds: [horn, alarm], citation: NPCS-1 4.5.6}
  - sounds: [passby, road-vehicle, train, coupling, retarder, switcher, load-cell, aircraft, construction, lawn-care, farming]
    citation: OAR 340-035-0035(5)
    unconfirmed: yes
  - {sounds: [animal, voice, weather], citation: NPCS-1 4.6.1, reviewed_only: yes}  # extraneous sounds
