#!/bin/sh
# What the guest does once it has booted.
set -e
modprobe virtio_rng || true
modprobe -a virtio_net bridge veth dummy overlay mpls_router mpls_iptunnel mpls_gso
sysctl -q net.core.rmem_max=8388608 net.core.wmem_max=8388608 net.core.netdev_max_backlog=10000
exec sh /run/lab/routers.sh /
