use: minnesota
title: Minnesota noise standards
citation: Minn. R. 7030.0040
weather: {wind: 12 mph, dry: yes}  # noisepost's own choice, after 40 CFR 201.25
options:
  area: {help: The receiver's noise area classification., choices: [1, 2, 3]}
limits:
  - {when: {area: 1}, metric: L50, window: 1 h, max: {day: 60, night: 50}}
  - {when: {area: 1}, metric: L10, window: 1 h, max: {day: 65, night: 55}}
  - {when: {area: 2}, metric: L50, window: 1 h, max: 65}
  - {when: {area: 2}, metric: L10, window: 1 h, max: 70}
  - {when: {area: 3}, metric: L50, window: 1 h, max: 75}
  - {when: {area: 3}, metric: L10, window: 1 h, max: 80}
