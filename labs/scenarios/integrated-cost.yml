title: The integrated cost
about: >-
  Lahoud, sections 3 and 4: permanent requests of up to 10 kbit/s between all pairs, at a light
  load and a heavy one. The paper's network is in a lost figure and its size is not given, so each
  trial generates one of 15 routers.

topology:
  generate: {nodes: 15, links: {400k: 28}}
requests: {sizes: {min: 1, max: 10k}}
trials: 10
variants:
  min-hop: {algorithm: min-hop}
  min-length: {algorithm: min-length}
  least-loaded: {algorithm: least-loaded}
  mira: {algorithm: mira}
  integrated: {algorithm: integrated}
sweep:
  requests.count: [400, 1400]
show: [rejected, hops, utilisation, utilisation_spread]
