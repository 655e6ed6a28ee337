# yaml-language-server: $schema=../schemas/site.schema.json
# A home near a new plant in Oregon, with weather from a radio sensor through rtl_433.
station:
  id: mill-road
  timezone: America/Los_Angeles
input:
  device: Scarlett 2i2
microphone:
  noise_floor_db: 22
position:
  height: 5 ft
  building_distance: 20 ft
  reflector_distance: 15 ft
standards:
  - use: oregon-new-source
  - use: oregon-octave-bands
  - use: oregon-tones
  - use: oregon-impulse
limits:
  - name: permit-weekend
    metric: LAeq
    window: 1 h
    days: weekends
    max: 52
storage:
  directory: /var/lib/noisepost
mqtt:
  host: localhost

# From a Fine Offset (Ecowitt) WS90. That needs rtl_433 23.11 or later, and Debian 12 (bookworm) has only
# 22.11: see `rtl_433 -V`. Run:
#
#   rtl_433 -f 915M -F 'mqtt://localhost:1883,events=rtl_433/events[/model][/id]'
#
# rtl_433's own default, rtl_433/HOSTNAME/events, mixes every sensor in range, the neighbours' too.
# `mosquitto_sub -v -t 'rtl_433/#'` shows your sensor's topic and keys: some say wind_avg_km_h or rain_in.
weather:
  topic: rtl_433/events/Fineoffset-WS90/13355
  wind: {key: wind_avg_m_s, unit: m/s}
  gust: {key: wind_max_m_s, unit: m/s}
  rain: {key: rain_mm, kind: total}  # a counter that only grows
