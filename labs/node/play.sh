#!/bin/bash
# play.sh START STEP STEPS CLOCK: plays the MGEN script `script` of the working folder from the time
# CLOCK, and notes the router's counters meanwhile. START is when the first step begins and STEP is
# its length, both in microseconds. A file `links.N` has commands for `ip` at the start of step N.
# The file `late` is empty unless the machine was too busy to start MGEN in time.
set -e
start=$1 step=$2 steps=$3

# Starting a program is costly on an emulated processor, so one tc answers at the end of every step,
# and the shell itself waits and reads the counters.
show_counters() {
    for file in /proc/net/snmp /proc/net/dev /proc/net/softnet_stat; do echo "$(<$file)"; done
}
ask_for_queues() {
    mkfifo silent
    exec 9<>silent
    for ((number = 0; number <= steps; number++)); do
        left=$((start + number * step - ${EPOCHREALTIME/./}))
        if ((left > 0)); then
            printf -v seconds %d.%06d $((left / 1000000)) $((left % 1000000))
            read -r -t "$seconds" -u 9 || true
        fi
        echo "qdisc show"
        if [ -e "links.$number" ]; then ip -batch "links.$number" >&2; fi
        if ((number == 0)); then show_counters >before; fi
    done
    show_counters >after
}

renice -n -15 $$ >/dev/null 2>&1 || true
ask_for_queues | tc -json -stats -batch - >queues &
# Left alone, MGEN would wait by spinning, and send with a time to live of 3.
mgen precise off ttl 64 txbuffer 4000000 rxbuffer 4000000 \
    binary output log input script start "$4" 2>said || {
    grep "already elapsed" said >late || { cat said >&2; exit 1; }
}
: >>late >>log
wait
