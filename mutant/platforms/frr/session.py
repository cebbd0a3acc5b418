"""A connection to an FRR router: one shell and one vtysh over a single SSH login."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

from mutant.errors import InputError, RouterError
from mutant.model.access import Access
from mutant.model.text import suggestion
from mutant.model.tunnel import TunnelState
from mutant.platforms.base import ConfiguredTunnel, Running
from mutant.platforms.config import Config, Edit
from mutant.platforms.frr import kernel, tunnels, vtysh
from mutant.platforms.frr.dialect import DIALECT, KERNEL, TRAFFIC_ENG, parse
from mutant.platforms.frr.tunnels import Adjacencies
from mutant.platforms.record import Record, parse_record
from mutant.transport import ssh

RECORDS = "/var/lib/mutant"
LABELS_NEEDED = 100_000

_DAEMONS = {
    "router ospf": "ospfd",
    "router isis": "isisd",
    "mpls ldp": "ldpd",
    "segment-routing": "pathd",
    "ip route": "staticd",
    "interface": "zebra",
}

Result = TypeVar("Result")


class _Connection:
    def __init__(self, router: str, access: Access) -> None:
        if access.ssh is None:
            raise InputError(f"{router} has no ssh settings")
        self.login = ssh.connect(router, access.host, access.ssh)
        try:
            editor, shell = (
                ssh.Pipe(router, self.login, kernel.as_root(program), access.ssh.timeout)
                for program in (vtysh.PROGRAM, "sh")
            )
        except BaseException:
            ssh.disconnect(self.login)
            raise
        self.vtysh, self.shell = vtysh.Vtysh(router, editor), kernel.Shell(router, shell)


class FrrSession:
    def __init__(self, router: str, network: str, access: Access) -> None:
        self._router, self._access = router, access
        self._record_path = f"{RECORDS}/{network}.json"
        self._connection: _Connection | None = None
        self._daemons: list[str] = []
        self._kernel: kernel.Kernel | None = None

    def read(self) -> Running:
        return self._reading(self._read)

    def check(self, wanted: Config) -> None:
        assert self._kernel
        devices, sysctls = self._kernel.devices, self._kernel.sysctls
        made = {line.split()[-1] for line in wanted.lines() if line.startswith(KERNEL)}
        for name in made & devices.keys():
            if self._kernel.kind(name) == "device":
                raise self._error(f'it has a device of its own named "{name}"')
        for line in wanted.lines():
            for start, daemon in _DAEMONS.items():
                if line.startswith(start) and daemon not in self._daemons:
                    raise self._error(f"{daemon} is not running; enable it in /etc/frr/daemons")
            name = line.removeprefix("interface ")
            if name != line and name not in devices and name not in made:
                raise self._error(f'it has no interface "{name}".{suggestion(name, devices)}')
        if TRAFFIC_ENG in wanted:
            if sysctls.get("mpls/platform_labels", 0) < LABELS_NEEDED:
                raise self._error(
                    "its kernel does not switch labels. Run: modprobe -a mpls_router mpls_iptunnel;"
                    f" sysctl net.mpls.platform_labels={LABELS_NEEDED}; then restart FRR"
                )
            if not sysctls.get("ipv4/ip_forward"):
                raise self._error("it does not forward. Run: sysctl net.ipv4.ip_forward=1")

    def push(self, edits: Sequence[Edit]) -> None:
        devices = [edit for edit in edits if edit.statement[0].startswith(KERNEL)]
        lines = DIALECT.script([edit for edit in edits if not edit.statement[0].startswith(KERNEL)])
        with self._connected() as connection:
            for edit in (edit for edit in devices if edit.new):
                connection.shell.run(" && ".join(kernel.commands(edit)))
            if lines:
                connection.vtysh.configure(lines)
            for edit in (edit for edit in devices if not edit.new):
                connection.shell.run(" && ".join(kernel.commands(edit)))

    def remember(self, record: Record) -> None:
        path, content = shlex.quote(self._record_path), shlex.quote(record.model_dump_json())
        command = (
            f"{{ [ -d {RECORDS} ] || mkdir -m 700 {RECORDS}; }} && "
            f"printf %s {content} >{path}.new && mv {path}.new {path}"
        )
        with self._connected() as connection:
            connection.shell.run(command, shown_as=f"write {self._record_path}")

    def obstacles(self, wanted: Iterable[ConfiguredTunnel]) -> dict[str, str]:
        labels = self._reading(self._labels)
        problems = {tunnel.name: tunnels.missing_link(tunnel, labels) for tunnel in wanted}
        return {name: problem for name, problem in problems.items() if problem}

    def tunnels(self) -> dict[str, TunnelState]:
        return self._reading(self._tunnels)

    def close(self) -> None:
        connection, self._connection = self._connection, None
        if connection:
            ssh.disconnect(connection.login)

    @contextmanager
    def _connected(self) -> Iterator[_Connection]:
        """After any failure the dialogue is in doubt, so the connection is dropped."""
        try:
            self._connection = self._connection or _Connection(self._router, self._access)
            yield self._connection
        except BaseException:
            self.close()
            raise

    def _reading(self, read: Callable[[_Connection], Result]) -> Result:
        """A connection that has lain idle may have gone stale: a read gets one fresh try."""
        if self._connection is not None:
            try:
                with self._connected() as connection:
                    return read(connection)
            except RouterError:
                pass
        with self._connected() as connection:
            return read(connection)

    def _config(self, connection: _Connection) -> Config:
        text, daemons = connection.vtysh.run("show running-config", "show daemons")
        before, self._daemons = self._daemons, daemons.split()
        if not text.startswith("Building configuration") or "\nWarning: " in text:
            raise self._error(f"FRR is not answering: {text.partition(chr(10))[0]}")
        if set(before) - set(self._daemons):
            raise self._error(f"{', '.join(set(before) - set(self._daemons))} has stopped")
        self._kernel = kernel.read_kernel(connection.shell)
        return Config([*self._kernel.statements(), *parse(text)])

    def _read(self, connection: _Connection) -> Running:
        config = self._config(connection)
        path = shlex.quote(self._record_path)
        text = connection.shell.run(f"[ ! -e {path} ] || cat {path}")
        assert self._kernel
        record = parse_record(self._router, self._record_path, text)
        return Running(config, record, self._kernel.management)

    def _labels(self, connection: _Connection) -> Adjacencies:
        """The labels on which the IGP and pathd agree: pathd lags, and keeps links that fail."""
        databases = ["show pathd ted", "show ip ospf mpls-te", "show isis mpls-te"]
        replies = connection.vtysh.run(*(f"{show} database json" for show in databases))
        known, ospf, isis = map(tunnels.adjacency_labels, replies)
        return {
            link: label
            for link, label in (*ospf.items(), *isis.items())
            if known.get(link) == label
        }

    def _tunnels(self, connection: _Connection) -> dict[str, TunnelState]:
        configured = tunnels.configured_tunnels(self._config(connection))
        if not configured:
            return {}
        labels, routes = self._labels(connection), kernel.read_routes(connection.shell)
        faults = {name: tunnels.fault(one, labels, routes) for name, one in configured.items()}
        return {
            name: TunnelState(name, not faults[name], one.bandwidth, one.hops, faults[name])
            for name, one in configured.items()
        }

    def _error(self, problem: str) -> RouterError:
        return RouterError(self._router, problem)
