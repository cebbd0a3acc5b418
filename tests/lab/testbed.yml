# The diamond, with a costly rung between p1 and p2 and a costly second link from pe1 to p1.
name: testbed
defaults: {platform: frr, igp: ospf}

routers:
  pe1: {loopback: 10.255.0.1, networks: [203.0.113.0/24]}
  p1: {loopback: 10.255.0.2, networks: [192.0.2.0/24]}
  p2: {loopback: 10.255.0.3}
  pe2: {loopback: 10.255.0.4, networks: [198.51.100.0/24]}

links:
  - {ends: ["pe1:eth1", "p1:eth1"], capacity: 10M, metric: 10, subnet: 10.0.12.0/30}
  - {ends: ["p1:eth2", "pe2:eth1"], capacity: 10M, metric: 10, subnet: 10.0.24.0/30}
  - {ends: ["pe1:eth2", "p2:eth1"], capacity: 30M, metric: 20}
  - {ends: ["p2:eth2", "pe2:eth2"], capacity: 30M, metric: 20}
  - {ends: ["p1:eth3", "p2:eth3"], capacity: 10M, metric: 500}
  - {ends: ["pe1:eth3", "p1:eth4"], capacity: 10M, metric: 600}

tunnels:
  - {name: Tunnel1, from: pe1, to: pe2, bandwidth: 1M, max: 25M, steer: [198.51.100.0/24]}
  - {name: Tunnel2, from: pe2, to: pe1, bandwidth: 2500k, path: [p2, pe1], steer: [203.0.113.0/24]}
