use: oregon-blasting
title: Oregon, blasting
citation: OAR 340-035-0035(1)(d)(A)
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
limits:
  - {metric: LCSmax, sounds: blast, max: {day: 98, night: 93}}
