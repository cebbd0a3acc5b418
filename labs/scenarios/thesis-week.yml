title: A week of dynamic TE at full size
about: >-
  Dasgupta, section 4.2: 83 routers, 167 links and 6,806 tunnels, sampled every five minutes and
  resized hourly. The thesis's own network is in a lost figure, so each trial generates one of
  MESH's size.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:  # one for each pair, with the peaks of Table 4.2
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
mechanism: {name: dynamic, sample: 5m, resize: 60m}
failures: {every: 30m, repair: 15m}
duration: 7d
step: 5m
show: [tunnels_up, unreserved, reserved, resizes, same_path, off_shortest_path, admission_failures]
