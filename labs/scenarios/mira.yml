title: Minimum interference routing
about: >-
  Kar, section VIII: four pairs of routers ask for 1 to 3 units, which stay for good or come and
  go. The paper's network is in a lost figure, so each trial generates one of its size.

topology:
  generate: {nodes: 15, links: {1200: 23, 4800: 5}}
requests: {count: 5000, pairs: 4, sizes: {min: 1, max: 3}}
trials: 20
variants:
  min-hop: {algorithm: min-hop}
  wsp: {algorithm: wsp}
  mira: {algorithm: mira}
  lex-mira: {algorithm: lex-mira}
sweep:
  requests.holding: [~, 3000]
show: [rejected, total_max_flow, least_max_flow, hops]
