name: mutant-two-area
topology:
  defaults: {kind: linux, image: 'mutant-router:trixie', image-pull-policy: never, restart-policy: 'no'}
  nodes:
    core:
      env: {MUTANT_NAME: core, MUTANT_INTERFACES: eth1 eth2, MUTANT_NETWORKS: 203.0.113.1/24}
    abr1:
      env: {MUTANT_NAME: abr1, MUTANT_INTERFACES: eth1 eth2 eth3, MUTANT_NETWORKS: 192.0.2.1/24}
    abr2:
      env: {MUTANT_NAME: abr2, MUTANT_INTERFACES: eth1 eth2 eth3}
    p:
      env: {MUTANT_NAME: p, MUTANT_INTERFACES: eth1 eth2}
    edge:
      env: {MUTANT_NAME: edge, MUTANT_INTERFACES: eth1 eth2, MUTANT_NETWORKS: 198.51.100.1/24}
  links:
  - endpoints: ['core:eth1', 'abr1:eth1']
  - endpoints: ['core:eth2', 'abr2:eth1']
  - endpoints: ['abr1:eth2', 'abr2:eth2']
  - endpoints: ['abr1:eth3', 'p:eth1']
  - endpoints: ['abr2:eth3', 'edge:eth1']
  - endpoints: ['p:eth2', 'edge:eth2']
