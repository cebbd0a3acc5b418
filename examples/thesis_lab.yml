# The routers and cable for thesis_experiment.py, which configures them itself.
name: thesis-experiment
defaults: {platform: ios}
routers:
  r1: {loopback: 192.168.0.1}
  r2: {loopback: 192.168.0.2}
links:
  - {ends: ["r1:FastEthernet0/0", "r2:FastEthernet0/1"], capacity: 100M}
tunnels:
  - {name: Tunnel1, from: r1, to: r2}
