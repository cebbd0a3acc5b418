#!/bin/sh
# host.sh DISK: process 1 of a namespaces lab, begun in the lab's folder. Its mounts and its
# network are its own, so all that it makes ends with it.
set -e
export PATH=/usr/sbin:/usr/bin:/sbin:/bin
mount -t tmpfs tmpfs /run
mkdir /run/lab /run/root
tar -xf lab.tar -C /run/lab
mount -o ro "$1" /run/root
until ip link show eth0 >/dev/null 2>&1; do sleep 0.1; done
exec sh /run/lab/routers.sh /run/root
