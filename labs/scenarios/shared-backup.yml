title: Backups shared through the BLD matrix
about: >-
  Norden, section 6: Poisson requests of up to a tenth of a link, held for 100 on average, at the
  rates of 150,000 and 300,000 requests in 50,000. The paper's network is in a lost figure, so
  each trial generates one of its size.

topology:
  generate: {nodes: 20, links: {OC-48: 50}}
requests: {count: 3000, warm_up: 1000, holding: 100, sizes: {min: 1M, max: 249M}}
trials: 5
variants:
  dedicated: {algorithm: inverse-residual, protection: dedicated}
  two-step: {algorithm: wsp, protection: two-step}
  ewspf: {protection: ewspf}
  enum-wspf: {protection: enum-wspf}
  ewspf, updated every 10: {protection: ewspf, requests.updates: 10}
sweep:
  requests.rate: [3, 6]
show: [rejected, bandwidth_used, backup_saved, admission_failures]
