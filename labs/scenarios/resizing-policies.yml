title: Resizing policies
about: >-
  Dasgupta, section 4.3: what a period's samples are reduced to, and two reasons not to resize.
  The thesis's own network is in a lost figure, so each trial generates one of MESH's size.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:  # one for each pair, with the peaks of Table 4.2
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
mechanism: {name: dynamic, sample: 5m, resize: 60m}
duration: 1d
trials: 5
variants:
  peak:
  average: {mechanism.policy: average}
  weighted: {mechanism.policy: weighted}
  change bound 10%: {mechanism.change_bound: 0.1}
  cost bound 1.1: {mechanism.cost_bound: 1.1}
show: [resizes, unreserved, reserved, same_path, threshold_floods]
