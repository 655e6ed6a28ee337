# An analyser's statistics for a switcher and a load cell. A list of 100 or more FAST readings serves too.
use: rail-steady-source
sources: [switcher, load-cell]
background_L90: 52
meter_type: 1
duration: 20 min
readings: {L10: 72.5, L90: 70.1, L99: 69.4}
