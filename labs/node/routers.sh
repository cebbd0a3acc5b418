#!/bin/sh
# routers.sh ROOT [COMMAND]: turns one kernel into many routers, reached through eth0. Each gets
# what a container would: its own network, mount, host name and process namespaces, and a private
# writable layer over ROOT. Once FRR runs, COMMAND fetches the folder keys/ if it is not here yet.
#   routers: NAME MANAGEMENT-ADDRESS    links: ROUTER INTERFACE ROUTER INTERFACE
set -e
root=$1 fetch_keys=${2-}
cd /run/lab

# The other side of `pause` in start.sh.
await_pause() {
    while read -r name _; do read -r _ <"/run/layers/$name/root/run/paused"; done <routers
}
end_pause() {
    while read -r name _; do echo >"/run/layers/$name/root/run/resumed"; done <routers
}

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
    mkdir -p "$layer/upper/etc/mutant-node" "$layer/upper/run" "$layer/work" "$layer/root"
    mkfifo "$layer/upper/run/paused" "$layer/upper/run/resumed"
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

await_pause
while read -r a a_interface b b_interface; do
    ip link add name "$a_interface" netns "$a" mtu 9500 \
        type veth peer name "$b_interface" netns "$b" mtu 9500
done <links
end_pause

await_pause
sh -ec "$fetch_keys"
while read -r name _; do
    cp -r "keys/$name" "/run/layers/$name/root/etc/mutant-node/keys"
done <routers
end_pause

wait
