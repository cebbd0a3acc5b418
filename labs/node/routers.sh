#!/bin/sh
# routers.sh ROOT: turns one kernel into many routers, reached through eth0. Each gets what a
# container would: its own network, mount, host name and process namespaces, and a private
# writable layer over ROOT.
#   routers: NAME MANAGEMENT-ADDRESS    links: ROUTER INTERFACE ROUTER INTERFACE
set -e
root=$1
cd /run/lab
ip link add management type bridge
ip link set eth0 master management up
ip link set management up

port=0
while read -r name address; do
    port=$((port + 1))
    ip netns add "$name"
    ip link add "port$port" up master management type veth peer name eth0 netns "$name"
    ip -n "$name" address add "$address" dev eth0
    ip -n "$name" link set eth0 up
done <routers

while read -r name _; do
    layer=/run/layers/$name
    mkdir -p "$layer/upper/etc/mutant-node" "$layer/work" "$layer/root"
    cp -r "nodes/$name" "$layer/upper/etc/mutant-node/keys"
    cp start.sh services.sh "$layer/upper/etc/mutant-node"
    mount -t overlay -o "lowerdir=$root,upperdir=$layer/upper,workdir=$layer/work" \
        overlay "$layer/root"
    # shellcheck disable=SC2016
    nsenter --net="/run/netns/$name" unshare --mount --uts --pid --fork sh -ec '
        mount -t proc proc "$0/proc"
        mount -t sysfs sysfs "$0/sys"
        mount --bind /dev "$0/dev"
        mkdir -p /dev/pts
        mount -t devpts devpts "$0/dev/pts"
        . "$1"
        exec chroot "$0" sh /etc/mutant-node/start.sh' "$layer/root" "./nodes/$name.env" </dev/null &
done <routers

while read -r name _; do
    until [ -e "/run/layers/$name/upper/run/waiting" ]; do sleep 0.2; done
done <routers
while read -r a a_interface b b_interface; do
    ip link add name "$a_interface" netns "$a" mtu 9500 \
        type veth peer name "$b_interface" netns "$b" mtu 9500
done <links

wait
