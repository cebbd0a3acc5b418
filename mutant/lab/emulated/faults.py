"""The faults that can be injected into a stand-in. A count of 0 lifts one."""

FAULTS = {
    "reboot": "restart at once with the startup configuration and new ifIndexes",
    "renumber": "give every interface a new ifIndex at once",
    "expire-timer": "have a running revert timer run out at once",
    "drop-session": "hang up after COUNT more lines of configuration",
    "then-unreachable": "become unreachable when that happens",
    "unreachable": "answer nothing",
    "lose-requests": "lose the next COUNT SNMP requests",
    "lose-set-replies": "carry out the next COUNT SNMP writes, and lose their replies",
    "partial-copy": "apply only half of the next COUNT files fetched by TFTP",
    "old-ssh": "offer only SHA-1 key exchange",
    "draft-mib": "serve the draft MPLS-TE tree, as old releases do",
}
