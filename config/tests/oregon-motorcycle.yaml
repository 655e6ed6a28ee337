# An exhaust at 20 inches: the SLOW maximum at each outlet.
use: oregon-vehicle-near-field
vehicle: motorcycle
model_year: 2015
meter_type: 2
distance: 20 in
readings: [99.5, 101.5]
ambient: 68
wind: 5 mph
precipitation: no
