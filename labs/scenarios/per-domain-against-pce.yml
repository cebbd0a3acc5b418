title: Per-domain path computation against PCE
about: >-
  Dasgupta, chapter 5: tunnels between four areas, across a backbone. The networks are in a lost
  figure, so each trial generates them at the sizes of Table 5.1, with two border routers for each
  area.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
  areas:
    - {nodes: 17, links: {OC-48: 18, OC-192: 6}}
    - {nodes: 14, links: {OC-48: 12, OC-192: 5}}
    - {nodes: 19, links: {OC-48: 20, OC-192: 6}}
    - {nodes: 9, links: {OC-48: 9, OC-192: 3}}
tunnels:
  count: 814
  between: areas
  sizes:
    - {min: 1k, max: 20M, share: 222}
    - {min: 20M, max: 100M, share: 592}
mechanism: static
failures: {per: link, every: 24h, repair: 15m}
reoptimise: 0
duration: 6h
trials: 5
variants:
  per-domain: {algorithm: per-domain}
  pce: {algorithm: brpc}
show: [path_cost, peak_path_cost, crankbacks, setup_delay, admission_failures, tunnels_up]
