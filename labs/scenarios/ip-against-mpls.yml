title: IP against MPLS-TE under link failures
about: >-
  Dasgupta, chapter 3: the same traffic and failures, on shortest paths with ECMP and in tunnels.
  The thesis's own network is in a lost figure, so each trial generates one of MESH's size.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:  # one for each pair, with the peaks of Table 4.2
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
mechanism: static
failures: {every: 30m, repair: 15m}
duration: 1d
trials: 5
variants:
  ip: {control: ip}
  mpls: {control: head-ends}
sweep:
  traffic.scale: [1, 2]
show: [peak_utilisation, worst_utilisation, congested, path_cost_ratio, tunnels_up]
