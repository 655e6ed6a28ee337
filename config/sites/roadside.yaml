# yaml-language-server: $schema=../schemas/site.schema.json
# Screening trucks on the road to a yard's gate, with a distant broker over TLS.
station:
  id: gate-road
  timezone: America/Chicago
input:
  device: UMIK-1
position:
  height: 4 ft
standards:
  - use: truck-highway
    distance: 60 ft
    surface: hard
    speed_limit: 35 mph
intervals: [15 min, 1 h]
storage:
  directory: /var/lib/noisepost
mqtt:
  host: broker.example.org
  tls: yes
  #username: gate-road
  #password_file: mqtt-password.txt
