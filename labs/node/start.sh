#!/bin/sh
# Process 1 of a lab router. Beside this script stand the router's hostname, networks,
# ssh_host_key, authorized_keys and snmpd.conf.
set -e
trap 'echo "mutant: a router failed to start"' EXIT
export PATH=/usr/sbin:/usr/bin
cd "$(dirname "$0")"

read -r name <hostname
hostname "$name"
echo "127.0.0.1 localhost $name" >/etc/hosts
sysctl -q net.ipv4.ip_forward=1 net.mpls.platform_labels=100000 \
    net.ipv4.conf.all.rp_filter=0 net.ipv4.conf.default.rp_filter=0 \
    net.ipv6.conf.all.disable_ipv6=1 net.ipv6.conf.default.disable_ipv6=1

ip link set lo up
for path in /sys/class/net/*; do
    if [ -d "$path" ]; then ip link set dev "${path##*/}" up; fi
done
if [ -s networks ]; then
    ip link add lan0 up type dummy
    while read -r address; do ip address add "$address" dev lan0; done <networks
fi

install -m 755 services.sh /usr/local/bin/services
echo "hostname $name" >/etc/frr/frr.conf
services=/usr/local/bin/services
$services start frr
$services start snmpd
$services start sshd
echo "mutant: started $name"

while :; do sleep 3600 & wait; done
