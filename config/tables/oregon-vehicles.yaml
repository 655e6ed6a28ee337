# OAR 340-035-0030 and its procedures manual, NPCS-21. Levels are A-weighted.
weather: {wind: 10 mph}              # NPCS-21 2.3.1, 3.3.4, 4.2.4 and 5.3.1
near_field_weather: {wind: 20 mph}   # 6.3.3

# A violation needs this much over the limit, or more.
allowance: {db: 2, clause: "NPCS-21 2.5.4, 3.5.4, 4.4.4, 5.4.3 and 6.5.7"}
near_field_type_1_allowance: {db: 1, clause: NPCS-21 6.5.7}

rise_and_fall: {db: 6, clause: NPCS-21 3.3.2}
ambient_below: {db: 10, clause: "NPCS-21 2.3.3, 3.3, 5.3.3 and 6.3.5"}
patrol_car: {db: -2, clause: NPCS-21 3.5.2}
stationary_agreement: {db: 1, clause: NPCS-21 2.6.6 and 5.5.6}
new_vehicle_agreement: {db: 2, clause: NPCS-21 4.5.3(c)}
runs_a_side: 4   # 4.5.3(b)

distances:   # the figure gives only feet; the metres follow 49 CFR 325.73 as far as that goes
  clause: NPCS-21 Figure 3-3
  rows:
    - {ft: 35, m: 10.7, db: -3}
    - {ft: 39, m: 11.9, db: -2}
    - {ft: 43, m: 13.1, db: -1}
    - {ft: 48, m: 14.6, db: 0}
    - {ft: 58, m: 17.7, db: +1}
    - {ft: 70, m: 21.3, db: +2}
    - {ft: 83, m: 25.3, db: +3}
    - {ft: 99, m: 30.2, db: +4}
  end: {ft: 118, m: 36, included: yes}

low_speed_up_to: 45 mph

# A row holds for the vehicles, model years (first to last) and operation that it names.
limits:
  stationary:   # at 25 ft
    clause: OAR 340-035-0030 Table 2
    rows:
      - {vehicles: [ors-481-205, truck, bus], last: 1975, db: 94}
      - {vehicles: [ors-481-205, bus], first: 1976, db: 91}
      - {vehicles: truck, first: 1976, last: 1981, db: 91}
      - {vehicles: truck, first: 1982, db: 88}
  near_field:   # at 20 in
    clause: OAR 340-035-0030 Table 2
    rows:
      - {vehicles: motorcycle, last: 1975, db: 102}
      - {vehicles: motorcycle, first: 1976, db: 99}
      - {vehicles: [car, light-truck], db: 95}   # rear engines too, in our copy; see docs/vehicles.md
  moving:
    clause: OAR 340-035-0030 Table 3
    rows:
      - {vehicles: [truck, bus], operation: low_speed, db: 86}
      - {vehicles: [truck, bus], operation: high_speed, db: 90}
      - {vehicles: [truck, bus], operation: cruising, db: 84}
      - {vehicles: [car, light-truck], operation: low_speed, db: 72}
      - {vehicles: [car, light-truck], operation: high_speed, db: 78}
      - {vehicles: [car, light-truck], operation: cruising, db: 70}
      - {vehicles: motorcycle, operation: low_speed, db: 78}
      - {vehicles: motorcycle, operation: high_speed, db: 82, unconfirmed: yes}   # our copy misprints "62"
      - {vehicles: motorcycle, operation: cruising, db: 74}
  off_road:
    clause: OAR 340-035-0030 Table 4
    rows:
      - {vehicles: motorcycle, operation: stationary, last: 1975, db: 102}
      - {vehicles: motorcycle, operation: stationary, first: 1976, db: 99}
      - {vehicles: boat, operation: stationary, db: 100}
      - {vehicles: front-engine, operation: stationary, db: 95}
      - {vehicles: [mid-engine, rear-engine], operation: stationary, db: 97}
      - {vehicles: motorcycle, operation: moving, last: 1975, db: 85}
      - {vehicles: motorcycle, operation: moving, first: 1976, db: 82}
      - {vehicles: snowmobile, operation: moving, last: 1971, db: 86}
      - {vehicles: snowmobile, operation: moving, first: 1972, last: 1975, db: 84}
      - {vehicles: snowmobile, operation: moving, first: 1976, db: 80}
      - {vehicles: boat, operation: moving, db: 84}
      - {vehicles: [front-engine, mid-engine, rear-engine], operation: moving, db: 78}
  auxiliary:
    clause: OAR 340-035-0030 Table 6
    rows:
      - {last: 1975, db: 88}
      - {first: 1976, last: 1978, db: 85}
      - {first: 1979, db: 82}
