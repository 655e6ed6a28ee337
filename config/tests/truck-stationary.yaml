# A run-up at a yard gate. The worksheet shows the Wyle report's advice on this site beside the result.
use: truck-stationary
distance: 35 ft
hard_fraction: 40 %
ground_elevation: -0.5 ft
model_year: 2012
meter_type: 2
readings: [87.5, 91, 88.5]   # in the order taken: the first two within 2 dB are averaged
governor: yes
ambient: 66
