# A switcher at idle, 30 m from the track: the SLOW maximum over 30 s.
use: locomotive-stationary
built: 1974
switcher: yes
throttle: idle
meter_type: 1
readings: [71.5]

distance: 30 m
height: 1.2 m
ground_elevation: -0.5 m
open_site: yes
ambient: 54
wind: 8 km/h
gust: 15 km/h
precipitation: no
cooling_fans: yes
