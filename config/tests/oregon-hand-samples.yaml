# The survey that NPCS-1 4.6.1 works through, as its tally of decibels and counts.
# The readings can be listed as taken instead: [65, 63, 62, CAR, CAR, 64, ...]
use: oregon-existing-source
start: 1981-09-16 14:20
timezone: America/Los_Angeles
meter_type: 2
survey_range: 6
typical: yes
wind: 6 mph
readings: {74: 1, 73: 2, 72: 1, 70: 4, 69: 3, 68: 2, 67: 5, 66: 12, 65: 23, 64: 46, 63: 53, 62: 27, 61: 12, 60: 3}
