#!/bin/sh
# Process 1 of a lab router, under every runtime. The environment gives MUTANT_NAME,
# MUTANT_INTERFACES and MUTANT_NETWORKS. Without credentials in keys/ it runs FRR alone.
set -e
trap 'echo "mutant: a router failed to start"' EXIT
export PATH=/usr/sbin:/usr/bin
cd "$(dirname "$0")"

# A file that is bound from outside is its owner's.
is_bound() { grep -q " $1 " /proc/self/mounts; }
# Under routers.sh, waits until that has done its part for all routers.
pause() {
    [ -p /run/paused ] || return 0
    echo >/run/paused
    if [ $# != 0 ]; then echo "mutant: $1"; fi
    read -r _ </run/resumed
}

hostname "$MUTANT_NAME"
is_bound /etc/hosts || echo "127.0.0.1 localhost $MUTANT_NAME" >/etc/hosts
sysctl -q net.ipv4.ip_forward=1 net.mpls.platform_labels=100000 \
    net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0
sysctl -qe net.ipv6.conf.all.disable_ipv6=1 net.ipv6.conf.default.disable_ipv6=1
ip route flush exact 0.0.0.0/0 2>/dev/null || true
ip link set lo up

# containerlab plugs the links in only once this process runs, and so do the other runtimes.
pause
for interface in $MUTANT_INTERFACES; do
    until [ -e "/sys/class/net/$interface" ]; do sleep 1; done
    ip link set dev "$interface" up
done
if [ -n "$MUTANT_NETWORKS" ]; then
    ip link add lan0 up type dummy
    for address in $MUTANT_NETWORKS; do ip address add "$address" dev lan0; done
fi

install -m 755 services.sh /usr/local/bin/services
is_bound /etc/frr/frr.conf || is_bound /etc/frr || echo "hostname $MUTANT_NAME" >/etc/frr/frr.conf
services=/usr/local/bin/services
$services start frr
pause "waiting for its keys"
if [ -d keys ]; then
    $services start snmpd
    $services start sshd
fi
echo "mutant: started $MUTANT_NAME"

while :; do sleep 3600 & wait; done
