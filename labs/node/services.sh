#!/bin/sh
# services start|stop|restart frr|snmpd|sshd: a lab router has no init system.
set -e
export PATH=/usr/sbin:/usr/bin
node=/etc/mutant-node/keys
frr_daemons="mgmtd zebra staticd ospfd isisd ldpd pathd bfdd"

start_frr() {
    install -d -o frr -g frr /run/frr /var/log/frr
    for daemon in $frr_daemons; do
        "/usr/lib/frr/$daemon" --daemon --vty_port 0 --limit-fds 1024 \
            --log "file:/var/log/frr/$daemon.log" --log-level warnings \
            </dev/null >>/var/log/frr/start.log 2>&1
    done
    # zebra takes 138 kB for each label that waits in its queue, so it must keep up with ospfd.
    # bfdd must not wait behind it. A daemon's threads are a process group.
    renice -n -10 -g "$(cat /run/frr/zebra.pid)" "$(cat /run/frr/bfdd.pid)" >/dev/null 2>&1 || true
    # A router that nobody has saved holds one line, its host name.
    if [ "$(wc -l </etc/frr/frr.conf)" -gt 1 ]; then vtysh --boot; fi
}

start_snmpd() {
    export MIBS= MIBDIRS=
    snmpd -C -c $node/snmpd.conf -I -smux -Lf /var/log/snmpd.log
    # snmpd keeps interface counters for 3 s, which would distort rates over short periods.
    snmpset -v2c -c local -t 2 -r 10 127.0.0.1 \
        .1.3.6.1.4.1.8072.1.5.3.1.2.1.3.6.1.2.1.2.2 i 0 >/dev/null 2>&1
}

start_sshd() {
    mkdir -p /run/sshd
    /usr/sbin/sshd -f /dev/null -h $node/ssh_host_key -o StrictModes=no \
        -o AuthorizedKeysFile=$node/authorized_keys -o AuthenticationMethods=publickey \
        -o PrintLastLog=no -o PrintMotd=no -o MaxSessions=50 -o MaxStartups=50
}

stop() {
    case $1 in
    frr) pattern=$(echo "$frr_daemons" | tr ' ' '|') ;;
    *) pattern=$1 ;;
    esac
    pkill -x "$pattern" || true
    while pgrep -x -r R,S,D "$pattern" >/dev/null; do sleep 0.1; done
}

case "$1 $2" in
"start "*) "start_$2" ;;
"stop "*) stop "$2" ;;
"restart "*) stop "$2" && "start_$2" ;;
*) echo "usage: services start|stop|restart frr|snmpd|sshd" >&2 && exit 2 ;;
esac
