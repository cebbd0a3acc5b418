title: Minimum interference routing
about: >-
  Kar, section VIII: four pairs of routers ask for 1 to 3 units, which stay for good or come and
  go. The paper's network is in a lost figure, so each trial generates one of its size.

topology:
  generate: {nodes: 15, links: {120: 23, 480: 5}}
requests: {pairs: 4, sizes: {min: 1, max: 3}}
trials: 20
variants:
  min-hop: {algorithm: min-hop}
  wsp: {algorithm: wsp}
  mira: {algorithm: mira}
  lex-mira: {algorithm: lex-mira}
sweep:  # the paper's static case at a tenth of its scale, and 150 Erlang for each pair
  requests:
    - {count: 500}
    - {count: 3500, warm_up: 1500, holding: 600}
show: [rejected, total_max_flow, least_max_flow, hops]
