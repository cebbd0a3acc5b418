"""FRR's configuration language.

Lines that begin `!kernel` are comments to vtysh; they stand for the Linux devices that MuTANT
makes beside FRR.
"""

import re
from collections.abc import Sequence
from ipaddress import IPv4Address

from mutant.platforms.config import Config, Edit, Layer, Statement, parse_indented
from mutant.platforms.dialect import Dialect, Patterns

TRAFFIC_ENG = ("segment-routing", "traffic-eng")
KERNEL = "!kernel"

_TE = " / ".join(TRAFFIC_ENG)
_SKIPPED = re.compile(
    r"|!(?!kernel ).*|#.*|end|exit(-.*)?|frr (version|defaults) .*|Building configuration.*|"
    r"Current configuration.*"
)
_DOTTED_AREA = re.compile(r"(?<= area )\d+\.\d+\.\d+\.\d+$")


class _FrrDialect(Dialect):
    def slot(self, statement: Statement) -> Statement | None:
        if statement[0].startswith(KERNEL):
            return (KERNEL, statement[0].split()[-1])
        if statement[0] == "interface lo" and statement[-1].startswith("ip address "):
            return None
        return super().slot(statement)

    def is_setting(self, statement: Statement) -> bool:
        return statement[0].startswith(KERNEL) or super().is_setting(statement)

    def layer(self, statement: Statement, config: Config) -> Layer:
        if (f"{KERNEL} veth {statement[0].removeprefix('interface ')}",) in config:
            return Layer.TUNNELS
        return super().layer(statement, config)

    def script(self, edits: Sequence[Edit]) -> list[str]:
        """pathd refuses a policy that names a segment list before the list is made."""
        return super().script(sorted(edits, key=lambda edit: not _builds_a_segment_list(edit)))


def _builds_a_segment_list(edit: Edit) -> bool:
    block, inner = edit.statement[:2], edit.statement[2:]
    listed = block == TRAFFIC_ENG and bool(inner) and inner[0].startswith("segment-list ")
    return listed and (bool(edit.new) or len(inner) > 1)


DIALECT = _FrrDialect(
    settings=Patterns(
        "description|shutdown|admin-grp|metric-style|metric|name|binding-sid|is-type|lsp-timers",
        "ip ospf (cost|network|hello-interval|dead-interval)",
        "isis (metric|network|hello-interval|hello-multiplier)",
        "(ospf )?router-id|discovery transport-address|mpls-te (router-address|import)",
        r"mpls(?= (enable|disable) )|segment-routing prefix \S+",
        r"candidate-path preference \d+",
    ),
    rivals=Patterns(
        r"ip address|ip route \S+|network \S+|net|ip router isis",
        r"policy color \d+|index \d+|ip prefix-list \S+ seq \d+",
    ),
    hidden=Patterns(
        "interface .* / (no shutdown|ip ospf hello-interval 10)",
        "interface .* / isis (metric 10|hello-interval 3|hello-multiplier 10)",
        "router isis .* / metric-style wide",
    ),
    blocks=Patterns(
        "(interface|router|route-map) .*|mpls ldp|segment-routing",
        "interface .* / link-params",
        "mpls ldp / address-family .*( / interface .*)?",
        f"{_TE}( / (segment-list|policy) .*)?",
    ),
    containers=Patterns("interface .*|segment-routing", _TE),
    exclusive=Patterns(f"{_TE} / (segment-list|policy) .*"),
    bare=Patterns(
        "description|admin-grp|metric|name|binding-sid|router-info|mpls-te import|ospf router-id",
        r"candidate-path preference \d+|index \d+|segment-routing prefix \S+",
    ),
    layers={
        Layer.INTERFACES: Patterns("interface .*", f"{KERNEL} dummy .*"),
        Layer.TUNNELS: Patterns(f"{_TE} / (segment-list|policy) .*", f"{KERNEL} .*"),
        Layer.STEERING: Patterns("ip route .* onlink|ip route 169.254.0.2/32 blackhole"),
    },
)


def parse(text: str) -> Config:
    lines = (line for line in text.split("\n") if not _SKIPPED.fullmatch(line.strip()))
    return Config(parse_indented(map(_canonical, lines)))


def _canonical(line: str) -> str:
    if line.startswith(" network "):
        return _DOTTED_AREA.sub(lambda area: str(int(IPv4Address(area[0]))), line)
    return line
