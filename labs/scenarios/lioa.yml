title: Least interference optimisation
about: >-
  Botha, section 4.3 and chapter 5: 13,000 permanent requests of 1 to 4 units between all pairs;
  then each link fails in turn. The paper's network is in a lost figure, so each trial generates
  one of its size.

topology:
  generate: {nodes: 15, links: {1200: 23, 4800: 5}}
requests: {count: 13000, sizes: {min: 1, max: 4}, restoration: path}
trials: 10
variants:
  min-hop: {algorithm: min-hop}
  inverse-capacity: {algorithm: inverse-capacity}
  inverse-residual: {algorithm: inverse-residual}
  lioa: {algorithm: lioa}
show: [rejected, utilisation, utilisation_spread, total_max_flow, paths_per_pair, rerouted]
