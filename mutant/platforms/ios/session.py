"""A connection to an IOS router, by whichever transport."""

import math
import re
import socket
from collections.abc import Iterable, Sequence
from contextlib import suppress
from functools import partial
from ipaddress import IPv4Address
from pathlib import Path

from mutant.errors import RejectedError, RouterError
from mutant.model.access import Access
from mutant.model.files import write_private
from mutant.model.text import suggestion
from mutant.model.tunnel import TunnelState
from mutant.platforms.base import ConfiguredTunnel, Management, Running
from mutant.platforms.config import Config, Edit, Statement, redact
from mutant.platforms.ios.cli import CommandLine
from mutant.platforms.ios.copy import ConfigCopy, PartlyApplied
from mutant.platforms.ios.dialect import DIALECT, parse
from mutant.platforms.ios.signalling import addresses, judge
from mutant.platforms.ios.tunnels import configured_tunnels
from mutant.platforms.reconnect import Reconnecting
from mutant.platforms.record import Record, parse_record

Way = CommandLine | ConfigCopy


class IosSession:
    def __init__(self, router: str, network: str, access: Access, folder: Path) -> None:
        self._router, self._host = router, access.host
        self._record = (
            folder / network / f"{router}@{re.sub(r'[^A-Za-z0-9.-]', '_', access.host)}.json"
        )
        self._timer_mark = self._record.with_suffix(".timer")
        kind = ConfigCopy if access.transport == "tftp" else CommandLine
        self._way: Reconnecting[Way] = Reconnecting(partial(kind, router, access))
        self._config = Config()
        self._armed = False

    def read(self) -> Running:
        config = self._read_config()
        text = self._record.read_text() if self._record.exists() else ""
        record = parse_record(self._router, str(self._record), text)
        record.owned += _earlier_paths(config, set(record.owned))
        return Running(config, record, self._management(config))

    def check(self, wanted: Config) -> None:
        present = [
            line.split()[1] for line in self._config.lines() if line.startswith("interface ")
        ]
        for block in wanted.children():
            if block in DIALECT.containers and (name := block[0].split()[1]) not in present:
                problem = f'it has no interface "{name}".{suggestion(name, present)}'
                raise RouterError(self._router, problem)

    def push(self, edits: Sequence[Edit]) -> None:
        try:
            with self._way.connected() as way:
                way.configure(DIALECT.script(edits))
        except PartlyApplied as error:
            line = self._first_not_taken(edits)
            raise (
                RejectedError(self._router, redact(line), error.problem) if line else error
            ) from None

    def arm(self, seconds: float) -> None:
        if not self._config.value("archive", "path"):
            return
        with self._way.connected() as way:
            if self._timer_mark.exists():  # Ours, from a change that was cut short.
                way.confirm()
                self._timer_mark.unlink()
            self._armed = way.arm(min(math.ceil(seconds / 60), 120))
        if self._armed:
            write_private(self._timer_mark, "")

    def confirm(self) -> None:
        armed, self._armed = self._armed, False
        if self._timer_mark.exists():
            with self._way.connected() as way:
                in_time = way.confirm()
            self._timer_mark.unlink()
            if armed and not in_time:
                raise RouterError(self._router, "its revert timer ran out, and undid the change")

    def save(self) -> None:
        self._way.reading(lambda way: way.save())

    def remember(self, record: Record) -> None:
        """The record is on this machine, so a line that holds a secret stays out of it."""
        public = record.model_copy(update={"owned": _public(record.owned)})
        if undo := record.undo:
            kept = {"restore": _public(undo.restore), "owned": _public(undo.owned)}
            public.undo = undo.model_copy(update=kept)
        write_private(self._record, public.model_dump_json())

    def obstacles(self, tunnels: Iterable[ConfiguredTunnel]) -> dict[str, str]:
        """None that need waiting for: RSVP keeps the old path until the new one is up."""
        return {}

    def mend(self, wanted: Iterable[ConfiguredTunnel]) -> bool:
        return False

    def tunnels(self) -> dict[str, TunnelState]:
        config = self._read_config()
        configured = configured_tunnels(config)
        lsps = self._way.reading(lambda way: way.lsps()) if configured else []
        return {name: judge(tunnel, lsps, config) for name, tunnel in configured.items()}

    def close(self) -> None:
        self._way.close()

    def _read_config(self) -> Config:
        self._config = parse(self._way.reading(lambda way: way.running_config()))
        return self._config

    def _first_not_taken(self, edits: Sequence[Edit]) -> str:
        config = self._read_config()
        for edit in edits:
            if edit.new is None:
                if edit.statement in config:
                    return DIALECT.negate(edit.statement)
            elif (
                edit.new not in config
                and edit.new not in DIALECT.hidden
                and edit.new[0][:3] != "do "
            ):
                return edit.new[-1]
        return ""

    def _management(self, config: Config) -> Management:
        """Connecting a datagram socket sends nothing, but tells both ends' addresses."""
        with suppress(OSError), socket.socket(type=socket.SOCK_DGRAM) as probe:
            probe.connect((self._host, 9))
            ours, theirs = IPv4Address(probe.getsockname()[0]), IPv4Address(probe.getpeername()[0])
            names = (name for name, address in addresses(config).items() if address.ip == theirs)
            return Management(next(names, ""), ours)
        return Management()


def _earlier_paths(config: Config, owned: set[Statement]) -> list[Statement]:
    """A restart with a saved configuration brings back paths that MuTANT has since removed."""
    found = []
    for statement in config if owned else ():
        named = re.search(r" name mutant-(Tunnel\d+)-[0-9a-f]{8}\b", " ".join(statement))
        if named and (f"interface {named[1]}",) in owned and statement not in owned:
            in_our_path = statement[0].startswith("ip explicit-path") and statement[:1] in owned
            found += [] if in_our_path else [statement]
    return found


def _public(statements: list[Statement]) -> list[Statement]:
    return [one for one in statements if all(redact(line) == line for line in one)]
