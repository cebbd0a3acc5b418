#!/bin/sh
# What the guest does once it has booted.
set -e
modprobe virtio_rng || true
modprobe -a virtio_net bridge veth dummy overlay mpls_router mpls_iptunnel mpls_gso
sysctl -q net.core.rmem_max=8388608 net.core.wmem_max=8388608 net.core.netdev_max_backlog=10000
# All routers share one ARP table.
sysctl -q net.ipv4.neigh.default.gc_thresh2=8192 net.ipv4.neigh.default.gc_thresh3=16384
# The kernel patches its own code when the first socket asks for timestamps, and when the last
# closes, as around each ping or tcpdump. With two processors emulated by QEMU 7.2, a guest has
# panicked in the half-patched code. This ping keeps one such socket open.
ip link set lo up
ping -q -i 86400 127.0.0.1 >/dev/null &
# The guest may be saved while it waits for the keys, and resumed much later. So the time comes too.
# shellcheck disable=SC2016
exec sh /run/lab/routers.sh / 'tar -xmBf /dev/vport*p1 && date -s "@$(cat time)" >/dev/null'
