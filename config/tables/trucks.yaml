# 49 CFR 325 (2002 edition). Levels are A-weighted, FAST.
weather: {wind: 12 mph, gust: 20 mph}   # 325.35 and 325.55

# Limits on the corrected reading. With the corrections below they give all 42 cells of Table 1.
low_speed_up_to: 35 mph
limits:
  low_speed: {db: 83, clause: 49 CFR 325.7 Table 1}
  high_speed: {db: 87, clause: 49 CFR 325.7 Table 1}
  stationary: {db: 87, clause: 49 CFR 325.7 Table 1}
stationary_note: 40 CFR 202.21 itself sets 85 dB; this limit follows Table 1, the enforcement rule
first_new_year: 1986
old_limits:
  low_speed: {db: 86, clause: 40 CFR 202.20}
  high_speed: {db: 90, clause: 40 CFR 202.20}
  stationary: {db: 88, clause: 40 CFR 202.21}
tires: {db: 90, clause: 49 CFR 325.93(b)(2)}

rise_and_fall: {db: 6, clause: 49 CFR 325.39(b)}
agreement: {db: 2, clause: 49 CFR 325.59(f)}
ambient_below: {db: 10, clause: 49 CFR 325.35(a) and 325.55(a)}
most_tolerance: {db: 2, clause: 49 CFR 325.9}
significant_drift: {db: 0.3, clause: 49 CFR 325.25(a)}
hard_highway: {db: -2, clause: 49 CFR 325.75(a)}
soft_stationary: {db: +2, clause: 49 CFR 325.75(b)}

distances:   # each row runs up to, and not including, the next
  clause: 49 CFR 325.73 Table 2
  rows:
    - {ft: 31, m: 9.5, db: -4}
    - {ft: 35, m: 10.7, db: -3}
    - {ft: 39, m: 11.9, db: -2}
    - {ft: 43, m: 13.1, db: -1}
    - {ft: 48, m: 14.6, db: 0}
    - {ft: 58, m: 17.7, db: +1}   # Table 1's "17.1 m" is a misprint
    - {ft: 70, m: 21.3, db: +2}
  end: {ft: 83, m: 25.3, included: no}

wyle:   # advice, not law
  clause: Wyle WCR 77-9 section 1.3
  hard_soft_difference:   # `unconfirmed` is what the report calls valid only after more verification
    acceleration: {db: 2, clause: Wyle WCR 77-9 section 1.3}
    coast-by: {db: 2, clause: Wyle WCR 77-9 section 1.3, unconfirmed: yes}
    run-up: {db: 2, clause: Wyle WCR 77-9 section 1.3, unconfirmed: yes}
    power: {db: 3, clause: Wyle WCR 77-9 section 1.3, unconfirmed: yes}
  elevation:   # Appendix B: the level gained at 50 ft when the ground there is above the road
    intercept_db: -0.082
    db_per_ft: 0.418
    lowest_ft: -6.4
    highest_ft: 3.1
