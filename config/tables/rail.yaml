# 40 CFR 201 (2000 edition). Levels are A-weighted.
weather: {wind: 12 mph, gust: 20 mph}   # 201.23(f) and (h), 201.25(c) and (d)
most_tolerance: {db: 2, clause: 49 CFR 210.25(c)}

sounds:   # retarders and car coupling
  min_rise: 10 dB        # 201.1(b) and (z)
  min_count: 30          # 201.26(a)(2) and (b)(2)
  shortest: 60 min
  longest: 240 min
  retarder:
    limit: {db: 83, clause: 40 CFR 201.14}
    type_2_allowance: {db: 4, clause: 40 CFR 201.22 Table 1}
    procedure: 40 CFR 201.26(a)
  coupling:
    limit: {db: 92, clause: 40 CFR 201.15}
    type_2_allowance: {db: 2, clause: 40 CFR 201.22 Table 1}
    procedure: 40 CFR 201.26(b)
    note: >-
      the carrier is in compliance if it shows that such cars exceed the limit here
      even when coupled at 8 mph or less
  adjustment_clause: 40 CFR 201.26 Table 2
  adjustments:   # the first and last n/T of each row, and C in dB
    - [0.111, 0.141, -9]
    - [0.142, 0.178, -8]
    - [0.179, 0.224, -7]
    - [0.225, 0.282, -6]
    - [0.283, 0.355, -5]
    - [0.356, 0.447, -4]
    - [0.448, 0.562, -3]
    - [0.563, 0.708, -2]
    - [0.709, 0.891, -1]
    - [0.892, 1.122, 0]
    - [1.123, 1.413, +1]
    - [1.414, 1.778, +2]
    - [1.779, 2.239, +3]
    - [2.240, 2.818, +4]
    - [2.819, 3.548, +5]
    - [3.549, 4.467, +6]

steady:   # stationary switchers and load cells, heard on receiving property
  limit: {db: 65, clause: "40 CFR 201.11(c), 201.12(c), 201.16(a) and 201.27"}
  distant_load_cell_limit: {db: 65, clause: 40 CFR 201.16(b)}
  shortest: 15 min       # 201.27(b)(2)
  min_samples: 100
  longest_step: 10 s
  max_spread: {db: 4, clause: 40 CFR 201.27(b)(3)}
  both_sources: {db: -3, clause: 40 CFR 201.27(c)(1)(iii)}
  load_cell_change: {db: 10, clause: 40 CFR 201.27(c)(1)(iv)}
  above_background: {db: 5, clause: 40 CFR 201.27(c)(3)}

at_30_m:
  above_background: {db: 10, clause: 40 CFR 201.23(g)}
  last_old_year: 1979
  old_locomotive:
    idle: {db: 73, clause: 40 CFR 201.11(a)}
    load: {db: 93, clause: 40 CFR 201.11(a)}
    moving: {db: 96, clause: 40 CFR 201.12(a)}
  new_locomotive:
    idle: {db: 70, clause: 40 CFR 201.11(b)}
    load: {db: 87, clause: 40 CFR 201.11(b)}
    moving: {db: 90, clause: 40 CFR 201.12(b)}
  old_switcher:
    idle: {db: 70, clause: 40 CFR 201.11(c)}
    load: {db: 87, clause: 40 CFR 201.11(c)}
    moving: {db: 90, clause: 40 CFR 201.12(c)}
  # 201.13 prints both "75 km/hr (45 mph)" and "72 km/hr (45 mph)". The first is a misprint.
  slow_cars_up_to: 45 mph
  slow_cars: {db: 88, clause: 40 CFR 201.13}
  fast_cars: {db: 93, clause: 40 CFR 201.13}
  load_cell: {db: 78, clause: 40 CFR 201.16(a)}
  clear_of_locomotive: 152.4 m   # 201.24(c)(2)
