# yaml-language-server: $schema=../schemas/site.schema.json
# A home beside a hump yard, with weather from WeeWX and a Home Assistant dashboard.
station:
  id: north-fence
  timezone: America/Los_Angeles
  location: Back garden, facing the hump
input:
  device: UMIK-1
position:
  height: 1.4 m
  building_distance: 6 m
  reflector_distance: 15 m
  track_distance: 45 m
standards:
  - use: rail-coupling
  - use: rail-retarder
  - use: rail-steady-source
    sources: [switcher]
events:
  clips: yes  # so that a person can review each label; clips may hold speech
  skip_voices: yes
storage:
  directory: /var/lib/noisepost
mqtt:
  host: localhost
  home_assistant: yes

# From the weewx-mqtt extension, with this in weewx.conf:
#
#   [StdRESTful]
#       [[MQTT]]
#           server_url = mqtt://localhost:1883/
#           topic = weather
#           unit_system = US
#           binding = loop
#           aggregation = aggregate
#
# It adds the unit to each key: with unit_system = METRIC, windSpeed_kph and rainRate_cm_per_hour.
weather:
  topic: weather/loop
  wind: {key: windSpeed_mph, unit: mph}
  gust: {key: windGust_mph, unit: mph}
  rain: {key: rainRate_inch_per_hour, kind: rate}
