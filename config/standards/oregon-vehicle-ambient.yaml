use: oregon-vehicle-ambient
title: Oregon, vehicles near noise-sensitive property
citation: OAR 340-035-0030, Table 5
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
limits:
  - {metric: LAFmax, sounds: passby, max: {day: 60, night: 55}}
exempt:
  - {sounds: [horn, alarm], citation: NPCS-1 4.5.6}
  - {sounds: road-vehicle, citation: OAR 340-035-0030(1)(d), unconfirmed: yes}  # on a public road
