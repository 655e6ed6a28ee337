use: oregon-ambient-increase
title: Oregon, increase over the ambient on a previously unused site
citation: OAR 340-035-0035(1)(b)(B)(i)
weather: {wind: 10 mph, dry: yes}  # NPCS-1
position: {citation: NPCS-1, min_height: 4 ft, min_reflector_distance: 10 ft, max_building_distance: 25 ft}
options:
  ambient_L10: {help: "The L10 without the source, from three or more days: one level, or {day: 52, night: 46}."}
  ambient_L50: {help: "The L50 without the source, likewise."}
# The clause applies Table 8 too. Sounds that are otherwise exempt count here.
limits:
  - {metric: L10, window: 1 h, above: ambient_L10, max: 10, at_most: {day: 60, night: 55}, unconfirmed: yes}
  - {metric: L50, window: 1 h, above: ambient_L50, max: 10, at_most: {day: 55, night: 50}}
  - {metric: L1, window: 1 h, max: {day: 75, night: 60}, unconfirmed: yes}
