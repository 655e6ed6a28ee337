use: oregon-impulse
title: Oregon, unweighted peak of a sound under 1 s
citation: OAR 340-035-0035(1)(d)(B)
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
limits:
  - {metric: LZpeak, sounds: impulse, max: {day: 100, night: 80}}
exempt:
  - {sounds: [horn, alarm], citation: NPCS-1 4.5.6}
  - sounds: [passby, road-vehicle, train, coupling, retarder, switcher, load-cell, aircraft, construction, lawn-care, farming]
    citation: OAR 340-035-0035(5)
    unconfirmed: yes
  - {sounds: [animal, voice, weather], citation: NPCS-1 4.6.1, reviewed_only: yes}  # extraneous sounds
