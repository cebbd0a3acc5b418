"""IOS's configuration language."""

import re
from collections.abc import Iterable, Iterator, Sequence
from ipaddress import IPv4Address

from mutant.platforms.config import Config, Edit, Layer, Statement, parse_indented
from mutant.platforms.dialect import Dialect, Patterns

TE = "tunnel mpls traffic-eng"
OPTION = re.compile(
    rf"{TE} path-option (protect )?(\d+) (dynamic|explicit (?:name|identifier) \S+)(.*)"
)
# No link can grant this, so an option that asks for it gives way to the next without a break.
UNMEETABLE = " bandwidth 4294967295"

_TUNNEL = r"interface Tunnel\d+"
_SKIPPED = re.compile(
    r"|!.*|end|exit(-.*)?|Building configuration.*|Current configuration.*|Using \d+ out of.*|"
    r"ntp clock-period .*|no ip address|no routing dynamic|no ip directed-broadcast|"
    r"log-adjacency-changes|\S+#.*"
)
_BANNER = re.compile(r"^banner \S+ (\^C|\x03|\S).*?\1", re.MULTILINE | re.DOTALL)
_SPELLINGS = [
    (re.compile(r"^(ip rsvp bandwidth (\d+)) \2$"), r"\1"),
    (re.compile(r"^(isis metric \d+) level-2$"), r"\1"),
    (re.compile(r"next-address strict "), "next-address "),
    (re.compile(r"^tag-switching ip$"), "mpls ip"),
    (re.compile(r"^ip cef distributed$"), "ip cef"),
]


class _IosDialect(Dialect):
    def is_factory(self, statement: Statement, config: Config) -> bool:
        if statement[-1] == "shutdown" and statement[:-1] in self.containers:
            return not any(line.startswith("ip address") for line in config.lines(*statement[:-1]))
        return statement[-1] in ("duplex auto", "speed auto", "no ip cef")

    def around_tunnels(
        self, edits: Sequence[Edit], running: Config
    ) -> tuple[list[Edit], list[Edit]]:
        """Free what doomed tunnels hold; then have tunnels with a new path option move to it."""
        added = [edit.new for edit in edits if edit.new and re.fullmatch(_TUNNEL, edit.new[0])]
        removed = [edit.statement for edit in edits if not edit.new]
        doomed = [one for one in removed if len(one) == 1 and re.fullmatch(_TUNNEL, one[0])]
        before = [Edit(None, (*one, "shutdown")) for one in doomed if added]
        after = []
        for block, number, _ in _primary_options(added):
            if (block,) in running:
                for old_block, old_number, route in _primary_options(removed):
                    if old_block == block and old_number < number:
                        line = f"{TE} path-option {old_number} {route}{UNMEETABLE}"
                        after.append(Edit(None, (block, line)))
                after.append(Edit(None, (f"do mpls traffic-eng reoptimize {block.split()[1]}",)))
        return before, after

    def script(self, edits: Sequence[Edit]) -> list[str]:
        """A path is whole before any tunnel uses it, and unused before it goes."""

        def turn(edit: Edit) -> int:
            whole = edit.new or len(edit.statement) == 1
            return (-1 if edit.new else 1) if whole and "explicit-path" in edit.statement[0] else 0

        return super().script(sorted(edits, key=turn))

    def negate(self, statement: Statement) -> str:
        if statement[-1].startswith("ip explicit-path "):
            return f"no {statement[-1].removesuffix(' enable')}"
        return super().negate(statement)


def _primary_options(statements: Iterable[Statement]) -> Iterator[tuple[str, int, str]]:
    for statement in statements:
        if (option := OPTION.fullmatch(statement[-1])) and not option[1]:
            yield statement[0], int(option[2]), option[3]


DIALECT = _IosDialect(
    settings=Patterns(
        "description|shutdown|bandwidth|duplex|encapsulation|pos framing|clock rate|ip cef",
        "ip address(?!.* secondary)|ip unnumbered|ip rsvp bandwidth|tunnel (mode|destination)",
        "ip ospf (cost|network|hello-interval|dead-interval)",
        "isis (metric|network|hello-interval|hello-multiplier)",
        "router-id|is-type|metric-style|mpls ldp router-id|redistribute connected",
        "mpls traffic-eng (router-id|attribute-flags)",
        rf"{TE} (bandwidth|priority|affinity|path-option (protect )?\d+)|index \d+",
    ),
    rivals=Patterns(
        r"ip route \S+ \S+|network \S+ \S+|net|ip router isis|ip prefix-list \S+ seq \d+"
    ),
    hidden=Patterns(
        "ip cef",
        "interface .* / (no shutdown|encapsulation hdlc|pos framing sonet|duplex auto)",
        "interface .* / (ip ospf hello-interval 10|isis (metric 10|hello-interval 10))",
        f"interface .* / (isis hello-multiplier 3|{TE} (priority 7 7|bandwidth 0))",
    ),
    blocks=Patterns("(interface|router|route-map|ip explicit-path) .*"),
    containers=Patterns(r"interface (?!Tunnel|Loopback)[^.\n]*"),
    exclusive=Patterns("ip explicit-path .*"),
    bare=Patterns(
        "description|bandwidth|clock rate|encapsulation|ip rsvp bandwidth|tunnel destination",
        "ip ospf (cost|network|hello-interval|dead-interval)|mpls ldp router-id",
        "mpls traffic-eng attribute-flags|redistribute connected",
        rf"{TE} (bandwidth|priority|affinity|path-option (protect )?\d+)|index \d+",
    ),
    layers={
        Layer.STEERING: Patterns(r"ip route .* Tunnel\d+", f"{_TUNNEL} / {TE} autoroute announce"),
        Layer.TUNNELS: Patterns(_TUNNEL, "ip explicit-path .*"),
        Layer.INTERFACES: Patterns("interface .*|ip cef|mpls traffic-eng tunnels"),
    },
)


def parse(text: str) -> Config:
    """One spelling for what releases print differently; every hop of a path gets its index."""
    lines = _BANNER.sub("", text.replace("\r", "")).split("\n")
    statements = []
    last_index: dict[str, int] = {}
    for *block, line in parse_indented(one for one in lines if not _SKIPPED.fullmatch(one.strip())):
        for pattern, spelling in _SPELLINGS:
            line = pattern.sub(spelling, line)
        if area := re.fullmatch(r"((?:network .*|mpls traffic-eng) area )(\d+(?:\.\d+){3})", line):
            line = f"{area[1]}{int(IPv4Address(area[2]))}"
        if block and block[0].startswith("ip explicit-path "):
            if not line.startswith("index "):
                line = f"index {last_index.get(block[0], 0) + 1} {line}"
            last_index[block[0]] = int(line.split()[1])
        statements.append((*block, line))
    return Config(statements)
