title: The margins of trend-based provisioning
about: >-
  Dasgupta, section 4.5.4: how x_ub and x_ob trade resizes against under- and overbooking, on the
  three profiles of Table 4.8. The thesis's own network is in a lost figure, so each trial
  generates one of MESH's size. It has 1,000 tunnels, so that two-minute steps stay quick.

topology:
  generate: {nodes: 83, links: {OC-48: 132, OC-192: 35}}
tunnels:
  count: 1000
  sizes:
    - {min: 1k, max: 1M, share: 70}
    - {min: 1M, max: 20M, share: 25}
    - {min: 20M, max: 50M, share: 5}
mechanism: {name: trend, x_ub: 0.005, x_ob: 0.25}
traffic: {profiles: [data, data-long, voice]}
duration: 3d
warm_up: 1d
step: 2m
trials: 3
variants:
  thesis:
  x_ub 0.05: {mechanism.x_ub: 0.05}
  x_ob 0.1: {mechanism.x_ob: 0.1}
  x_ob 0.4: {mechanism.x_ob: 0.4}
  hourly peak: {mechanism: dynamic}
show: [resizes, t_ub, t_ob, b_ub, b_ob, threshold_floods]
