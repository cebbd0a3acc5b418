name: mutant-ten-router
topology:
  defaults: {kind: linux, image: 'mutant-router:trixie', image-pull-policy: never, restart-policy: 'no'}
  nodes:
    pe1:
      env: {MUTANT_NAME: pe1, MUTANT_INTERFACES: eth1, MUTANT_NETWORKS: 192.0.2.1/26}
    pe2:
      env: {MUTANT_NAME: pe2, MUTANT_INTERFACES: eth1, MUTANT_NETWORKS: 192.0.2.65/26}
    pe3:
      env: {MUTANT_NAME: pe3, MUTANT_INTERFACES: eth1, MUTANT_NETWORKS: 192.0.2.129/26}
    pe4:
      env: {MUTANT_NAME: pe4, MUTANT_INTERFACES: eth1, MUTANT_NETWORKS: 192.0.2.193/26}
    p1:
      env: {MUTANT_NAME: p1, MUTANT_INTERFACES: eth1 eth2 eth3}
    p2:
      env: {MUTANT_NAME: p2, MUTANT_INTERFACES: eth1 eth2 eth3}
    p3:
      env: {MUTANT_NAME: p3, MUTANT_INTERFACES: eth1 eth2 eth3}
    p4:
      env: {MUTANT_NAME: p4, MUTANT_INTERFACES: eth1 eth3 eth2}
    p5:
      env: {MUTANT_NAME: p5, MUTANT_INTERFACES: eth3 eth1 eth2}
    p6:
      env: {MUTANT_NAME: p6, MUTANT_INTERFACES: eth1 eth3 eth2}
  links:
  - endpoints: ['pe1:eth1', 'p1:eth1']
  - endpoints: ['pe2:eth1', 'p3:eth1']
  - endpoints: ['pe3:eth1', 'p4:eth1']
  - endpoints: ['pe4:eth1', 'p6:eth1']
  - endpoints: ['p1:eth2', 'p2:eth1']
  - endpoints: ['p1:eth3', 'p4:eth3']
  - endpoints: ['p2:eth2', 'p3:eth2']
  - endpoints: ['p2:eth3', 'p5:eth3']
  - endpoints: ['p3:eth3', 'p6:eth3']
  - endpoints: ['p4:eth2', 'p5:eth1']
  - endpoints: ['p5:eth2', 'p6:eth2']
