use: hud-ldn
title: HUD site acceptability, day-night level
citation: 24 CFR 51.103
weather: {wind: 12 mph, dry: yes}  # noisepost's own choice, after 40 CFR 201.25
limits:
  - {metric: Ldn, max: 65}
