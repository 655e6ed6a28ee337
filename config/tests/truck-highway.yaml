# The example of 49 CFR 325.79(b)(1). Run it with: noisepost assess truck-highway.yaml
use: truck-highway
distance: 60 ft
surface: hard
speed_limit: 55 mph
meter_type: 1
readings: [86]   # or recordings: [run1.wav], with full_scale_db

# Conditions. One that is left out is a caveat; one that fails leaves no verdict.
start: 2026-03-31 10:15
over_10000_lb: yes
open_site: yes
dry_road: yes
height: 4 ft
ambient: 62
wind: 6 mph
gust: 11 mph
precipitation: no
drift: 0.1
rise_and_fall: yes
