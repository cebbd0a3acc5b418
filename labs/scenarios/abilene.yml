title: Abilene's own traffic, scaled to congestion
about: >-
  All five mechanisms on Yin Zhang's Abilene measurements of March 2004 and the network's own
  topology. The data is not shipped: give it with --set topology.file=abilene.csv --set
  traffic.trace=abilene-2004.csv.gz. Trials differ in their link failures.

topology: abilene.csv
traffic: {trace: abilene-2004.csv.gz, scale: 8}
failures: {every: 1d, repair: 1h}
warm_up: 2d
trials: 5
variants:
  static: {mechanism: static}
  dynamic: {mechanism: dynamic}
  trend: {mechanism: trend}
  autobw: {mechanism: autobw}
  forecast: {mechanism: forecast}
  ip: {control: ip}
show: [tunnels_up, unreserved, reserved, resizes, overflow, path_cost_ratio]
