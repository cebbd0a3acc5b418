title: Static against dynamic TE at scale factors 1 to 3
about: >-
  Dasgupta, section 4.2: reservations at the peak, against hourly resizing, while links fail. The
  thesis's own network is in a lost figure, so each trial generates one of MESH's size.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:  # one for each pair, with the peaks of Table 4.2
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
failures: {every: 30m, repair: 15m}
duration: 1d
trials: 5
variants:
  static: {mechanism: static}
  dynamic: {mechanism: {name: dynamic, sample: 5m, resize: 60m}}
sweep:
  traffic.scale: [1, 2, 3, 6, 9]  # the thesis stops at 3, where this network is a third full
show: [tunnels_up, off_shortest_path, path_cost_ratio, link_reserved, unreserved, rerouted]
