name: mutant-diamond
topology:
  defaults: {kind: linux, image: 'mutant-router:trixie', image-pull-policy: never, restart-policy: 'no'}
  nodes:
    pe1:
      env: {MUTANT_NAME: pe1, MUTANT_INTERFACES: eth1 eth2, MUTANT_NETWORKS: 203.0.113.1/24}
    p1:
      env: {MUTANT_NAME: p1, MUTANT_INTERFACES: eth1 eth2}
    p2:
      env: {MUTANT_NAME: p2, MUTANT_INTERFACES: eth1 eth2}
    pe2:
      env: {MUTANT_NAME: pe2, MUTANT_INTERFACES: eth1 eth2, MUTANT_NETWORKS: 198.51.100.1/24}
  links:
  - endpoints: ['pe1:eth1', 'p1:eth1']
  - endpoints: ['pe1:eth2', 'p2:eth1']
  - endpoints: ['p1:eth2', 'pe2:eth1']
  - endpoints: ['p2:eth2', 'pe2:eth2']
