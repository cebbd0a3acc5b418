title: Data and voice, in one time zone or in two
about: >-
  Dasgupta, section 4.4: half of the tunnels carry data and half voice, with peaks that overlap or
  do not. The thesis's own network is in a lost figure, so each trial generates one of MESH's
  size.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:  # one for each pair, with the peaks of Table 4.2
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
mechanism: {name: dynamic, sample: 5m, resize: 60m}
traffic: {profiles: [data, voice], scale: 2}
duration: 1d
trials: 5
variants:
  overlapping: {traffic.time_zones: [0, 0]}
  apart: {traffic.time_zones: [0, 12]}
show: [off_shortest_path, path_cost_ratio, peak_utilisation, link_reserved, admission_failures]
