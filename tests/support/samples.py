"""A small file of each kind that MuTANT reads."""

SAMPLES = {
    "net.csv": "a,b,capacity_bps,metric\nx,y,1500000,2\ny,z,2500000,3\n",
    "requests.csv": """\
From,To,Bandwidth,Start,Duration,Name,Priority,Hold,Max hops,Affinity,Mask,Exclude
X,z,1M,90,5m,=1+1,3,1,4,0,0xF0,
z,x,2000,0,,,,,,,,y x:1
""",
    "net.graphml": """\
<?xml version="1.0" encoding="utf-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="l" for="node" attr.name="label"/>
  <key id="y" for="node" attr.name="Latitude"/>
  <key id="x" for="node" attr.name="Longitude"><default>10</default></key>
  <key id="t" for="edge" attr.name="LinkLabel"/>
  <key id="s" for="edge" attr.name="LinkSpeedRaw"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">Oslo</data><data key="y">59</data></node>
    <node id="1"><data key="l">Oslo</data><data key="y">60</data></node>
    <node id="2"><data key="l">Tromsø &amp; Bodø</data></node>
    <node id="3"/>
    <edge source="0" target="1"><data key="t">OC-48c</data></edge>
    <edge source="0" target="1"><data key="s">1000000000.0</data></edge>
    <edge source="1" target="2"><data key="t">Planned for 2008</data></edge>
  </graph>
</graphml>
""",
    "net.gml": """\
# A comment [
graph [
  node [ id 0 label "Oslo" Latitude 59 Longitude 10 graphics [ x 1 ] ]
  node [ id 1 label "Oslo" Latitude 60 Longitude 10 ]
  node [ id 2 label "Troms&#248; &amp; Bodø" ]
  node [ id 3 ]
  edge [ source 0 target 1 LinkType "STM-16" ]
  edge [ source 0 target 1 LinkSpeed "1" LinkSpeedUnits "G" ]
  edge [ source 1 target 2 LinkLabel "1-10 Gbps [planned]" ]
]
""",
    "net.json": """\
{"directed": false,
 "nodes": [{"id": 0, "name": "Oslo", "lat": 59, "lon": 10},
           {"id": 1, "name": "Oslo", "lat": 60, "lon": 10},
           {"id": 2, "name": "Tromsø & Bodø"}, {"id": 3}],
 "links": [{"source": 0, "target": 1, "capacity": "OC-48"},
           {"source": 0, "target": 1, "capacity": 1e9},
           {"source": 1, "target": 2}]}
""",
    "net.graph": """\
NODES 3
label x y
a 0.0 0.0
b 0.0 0.0
c 0.0 0.0

EDGES 3
label src dest weight bw delay
e0 0 1 5 1000 1
e1 1 2 1 3000 1
e2 1 0 7 2000 1
""",
    "a.clab.yml": """\
name: mine
topology:
  defaults: {kind: linux, image: alpine}
  kinds:
    cisco_csr1000v: {image: csr}
  groups:
    core: {image: "frr:10"}
  nodes:
    r1: {group: core}
    r2: {image: frrouting/frr}
    pc: {exec: [ip addr add 192.0.2.9/24 dev eth1]}
    csr: {kind: cisco_csr1000v}
    eos: {kind: arista_ceos, group: core}
  links:
    - {endpoints: ["r1:eth1", "r2:eth1"], ipv4: [10.1.0.2/30, 10.1.0.1/30]}
    - type: veth
      endpoints: [{node: r2, interface: eth2}, {node: csr, interface: eth1}]
    - endpoints: ["pc:eth1", "r2:eth3"]
    - endpoints: ["r1:eth2", "eos:eth1"]
    - {type: dummy, endpoint: {node: r1, interface: eth9}}
""",
    "trace.csv": """\
time,x>y,y>z
2026-01-13T00:00:00Z,1000000,250000.5
2026-01-13T00:05:00Z,1200000,
2026-01-13T00:10:00Z,900000,300000
""",
    "tasks.xml": """\
<?xml version="1.0" encoding="UTF-8"?>
<tasks version="1">
  <create router="pe1" tunnel="Tunnel3" to="pe2" bandwidth="2M"><hop>p1</hop></create>
  <resize router="pe1" tunnel="Tunnel1" bandwidth="5M"/>
</tasks>
""",
    "study.yml": """\
title: A study
topology: {generate: {nodes: 5, links: {10M: 6}}}
tunnels: {sizes: {min: 1M, max: 2M}}
mechanism: {name: dynamic, resize: 10m}
failures: {every: 30m}
duration: 1h
variants:
  one:
  two: {traffic.scale: 1.5, algorithm: lioa}
sweep: {flooding.instant: [true, false]}
""",
    "net.demands": "DEMANDS 2\nlabel src dest bw\nd0 0 2 1000\nd1 2 0 1\n",
}
