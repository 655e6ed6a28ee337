use: oregon-tones
title: Oregon, audible discrete tones
citation: OAR 340-035-0035(1)(f)(B)
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
tones:
  window: 1 h
  ranges:  # the most that a band's median may stand above the mean of its neighbours
    - {lowest: 25 Hz, highest: 125 Hz, max: 15}
    - {lowest: 160 Hz, highest: 400 Hz, max: 8}
    - {lowest: 500 Hz, highest: 10 kHz, max: 5}
  octave_limits: oregon-octave-bands
  excused_below: 10
exempt:
  - {sounds: [horn, alarm], citation: NPCS-1 4.5.6}
  - sounds: [passby, road-vehicle, train, coupling, retarder, switcher, load-cell, aircraft, construction, lawn-care, farming]
    citation: OAR 340-035-0035(5)
    unconfirmed: yes
  - {sounds: [animal, voice, weather], citation: NPCS-1 4.6.1, reviewed_only: yes}  # extraneous sounds
