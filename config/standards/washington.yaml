use: washington
title: Washington maximum permissible environmental noise levels
citation: WAC 173-60-040
weather: {wind: 12 mph, dry: yes}  # noisepost's own choice, after 40 CFR 201.25
options:
  source: {help: The class (EDNA) of the source's property., choices: [A, B, C]}
  receiver: {help: The class (EDNA) of the receiving property., choices: [A, B, C]}
base:
  - {when: {source: A, receiver: A}, max: {day: 55, night: 45}}
  - {when: {source: A, receiver: B}, max: 57}
  - {when: {source: A, receiver: C}, max: 60}
  - {when: {source: B, receiver: A}, max: {day: 57, night: 47}}
  - {when: {source: B, receiver: B}, max: 60}
  - {when: {source: B, receiver: C}, max: 65}
  - {when: {source: C, receiver: A}, max: {day: 60, night: 50}}
  - {when: {source: C, receiver: B}, max: 65}
  - {when: {source: C, receiver: C}, max: 70}
limits:  # in any hour the base may be passed by 5 dB for 15 min, by 10 dB for 5 min or by 15 dB for 1.5 min
  - {metric: L25, allowed: 15 min, window: 1 h, above: base, max: 0}
  - {metric: L8.3, allowed: 5 min, window: 1 h, above: base, max: 5}
  - {metric: L2.5, allowed: 90 s, window: 1 h, above: base, max: 10}
  - {metric: LAFmax, above: base, max: 15}
exempt:
  - {sounds: [horn, alarm], citation: WAC 173-60-050(4), unconfirmed: yes}
