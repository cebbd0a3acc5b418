"""The daemon's ledger, and every decision that touches it. No router is contacted here."""

import logging
import threading
import time
from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from mutant.control.decision import Decision, fit
from mutant.control.store import Store, TunnelRow
from mutant.control.yielding import make_way
from mutant.errors import AdmissionError
from mutant.model.schema import DaemonEntry
from mutant.model.tunnel import Tunnel
from mutant.routing.links import Link, Path, Reservation
from mutant.routing.placement import TunnelId, as_given, is_left_to_router
from mutant.routing.resizing import TooCostly
from mutant.routing.topology import Topology, hops_of

log = logging.getLogger(__name__)


@dataclass
class Move:
    """A change that is booked, and in the journal as pending, but not known to be on the router."""

    key: TunnelId
    old: Reservation
    new: Reservation
    decision: Decision
    entry: int = 0
    push: int = 0


class Planner:
    """Callers hold `lock`. Nothing is on disk until they flush the store.

    `wanted` has the size that each tunnel is to return to, once a failed link or a stronger
    tunnel lets it.
    `settled` has the tunnels whose reservation is known, and not merely planned.
    """

    def __init__(
        self,
        topology: Topology,
        store: Store,
        settings: DaemonEntry,
        now: Callable[[], float],
        dry_run: bool,
        heads: Iterable[str],
    ) -> None:
        self.topology, self.ledger = topology, topology.database()
        self.lock = threading.RLock()
        self.tunnels = {(h, n): t for h in heads for n, t in topology.nodes[h].tunnels.items()}
        self.moves: dict[str, dict[str, Move]] = {head: {} for head in topology.nodes}
        self.wanted: dict[TunnelId, int] = {}
        self.problems: dict[TunnelId, str] = {}
        self.settled: set[TunnelId] = set()
        self.backing_off: set[str] = set()
        self.outcomes: Counter[str] = Counter()
        self.news: deque[Decision] = deque()
        self._store, self._settings, self._now, self._dry_run = store, settings, now, dry_run
        self._ports = {(link.source, link.port): link for link in topology.links}
        self._changes: deque[float] = deque()
        self._names: dict[str, set[str]] = defaultdict(set)
        self._said: dict[TunnelId, str] = {}
        self._mended = float("-inf")
        self._waiting: dict[TunnelId, str] = {}
        self._yielding: set[TunnelId] = set()
        self._content: dict[TunnelId, float] = {}

    def seed(self, placed: Mapping[TunnelId, Tunnel]) -> None:
        """Until a head-end is read, take it to hold what was last stored, or else planned."""
        for key, tunnel in placed.items():
            paths = (
                self.topology.path_of(key[0], hops) or ()
                for hops in (tunnel.hops, tunnel.backup_hops)
            )
            self.ledger.book(key, tunnel.bandwidth, *paths)
        for row in self._store.tunnels():
            key = row.router, row.name
            if row.router not in self.moves:
                self._store.drop_tunnel(*key)
                continue
            self.ledger.book(
                key, row.bandwidth, self._path(key, row.path), self._path(key, row.backup)
            )
            self.settled.add(key)
            self._names[row.router].add(row.name)
            if row.wanted is not None and key in self.tunnels:
                self.wanted[key] = row.wanted
        for entry, decision, (ports, spare) in [] if self._dry_run else self._store.pending():
            key = decision.router, decision.tunnel
            new = Reservation(
                decision.new_bandwidth, self._path(key, ports), self._path(key, spare)
            )
            if (
                key in self.tunnels
                and key in self.ledger.reservations
                and len(new.path) == len(ports)
            ):
                self._book(Move(key, self.ledger.reservations[key], new, decision, entry, entry))
            else:
                self.note(replace(decision, outcome="failed", detail="it was cut short"), entry)
        self._describe_links()

    def adopt(self, key: TunnelId, held: Reservation | None, problem: str) -> None:
        """Take the router's word for a tunnel; None if it does not have it."""
        before = self.ledger.reservations.get(key), self.problems.get(key)
        if held and before[0] and held.bandwidth != before[0].bandwidth:
            self.wanted.pop(key, None)  # Somebody has given it a size since.
        self.problems[key] = problem
        self.settled.add(key)
        self._names[key[0]].add(key[1])
        if held is None:
            self.ledger.release(key)
        else:
            self.ledger.book(key, held.bandwidth, held.path, held.backup)
        if before != (held, problem):
            self._save(key)

    def propose(
        self, key: TunnelId, size: int, reason: str, cost_bound: float | None = None
    ) -> None:
        """A mechanism's proposal."""
        old = self.ledger.reservations[key]
        if key in self.wanted:
            self.wanted[key] = size
        if size == old.bandwidth:
            return
        try:
            self._check_rails(key)
            if (found := self._fit(key, size, reason, cost_bound)) is not None:
                self.begin(key, found[0], reason, found[1])
        except AdmissionError as error:
            self.note(
                self._decision(key, replace(old, bandwidth=size), reason, "refused", str(error))
            )

    def set_links(self, down: Iterable[Link]) -> None:
        before = self.ledger.down
        self.ledger.set_down(down)
        if before - self.ledger.down:
            self._mended = time.monotonic()
        for link in (link for link in before ^ self.ledger.down if link.source < link.target):
            log.warning("The link %s is %s", link, "up" if link in before else "down")
        if before != self.ledger.down:
            self._describe_links()

    def replan(self) -> None:
        """Move tunnels off failed links, best priority first; later, move them back."""
        down, held = self.ledger.down, self.ledger.reservations
        stranded = [key for key in self.tunnels if self._failed_link(key)] if down else []
        for key in sorted(stranded, key=lambda key: self.tunnels[key].setup):
            if self._is_free(key) and not (key in self._waiting and self._is_yielding()):
                self.wanted.setdefault(key, held[key].bandwidth)
                self._place(key, f"the link {self._failed_link(key)} is down")
        mended = time.monotonic() - self._mended >= self._settings.hold_down
        for key in sorted(
            self.wanted.keys() - stranded, key=lambda key: (self.tunnels[key].setup, key)
        ):
            if self._is_yielding() or self._is_capped():
                break
            if key not in held or not self._is_free(key) or not (mended or key in self._waiting):
                continue
            # One that has all it wants moves once for each mend, so that no two chase each other.
            if self._content.get(key) != self._mended:
                self._place(key, self._waiting.get(key, "its way is clear again"))
            elif not down:
                del self.wanted[key]
                self._save(key)

    def begin(self, key: TunnelId, new: Reservation, reason: str, remark: str = "") -> None:
        self._changes.append(time.monotonic())
        decision = self._decision(
            key, new, reason, "dry-run" if self._dry_run else "pending", remark
        )
        if self._dry_run:
            self.ledger.book(key, new.bandwidth, new.path, new.backup)
            self.note(decision)
            return
        move = Move(key, self.ledger.reservations[key], new, decision)
        self.write_intent(move)
        self._book(move)

    def write_intent(self, move: Move) -> None:
        intent = _ports(move.new.path), _ports(move.new.backup)
        move.entry = self._store.put_decision(move.decision, move.entry, intent, move.push)

    def finish(self, move: Move, outcome: str, detail: str = "") -> None:
        del self.moves[move.key[0]][move.key[1]]
        self._yielding.discard(move.key)
        for link in move.old.links:
            self.ledger.release((*move.key, link))
        held = move.new if outcome == "done" else move.old
        self.ledger.book(move.key, held.bandwidth, held.path, held.backup)
        if outcome == "done":
            self.problems[move.key] = ""
        else:
            self._content.pop(move.key, None)
        self._save(move.key)
        self.note(
            replace(move.decision, outcome=outcome, detail=detail or move.decision.detail),
            move.entry,
            move.push,
        )

    def note(self, decision: Decision, entry: int = 0, push: int = 0) -> int:
        self.outcomes[decision.outcome] += 1
        self.news.append(decision)
        return self._store.put_decision(decision, entry, push=push)

    def is_short(self, key: TunnelId) -> bool:
        """Whether its move is one that makes way for another, or leaves it less than it wants."""
        size = self.moves[key[0]][key[1]].new.bandwidth
        return key in self._yielding or size < self.wanted.get(key, 0)

    def booked(self, head: str) -> list[str]:
        """The head's tunnels that are in the ledger."""
        return [name for name in self._names[head] if (head, name) in self.ledger.reservations]

    def placed(self, move: Move) -> Tunnel:
        tunnel, new = self.tunnels[move.key], move.new
        if tunnel.routing != "explicit" or is_left_to_router(self.topology, tunnel):
            return as_given(tunnel, new.bandwidth)
        return tunnel.placed(new.bandwidth, hops_of(new.path), hops_of(new.backup))

    def fault(self, key: TunnelId) -> str:
        """Why a tunnel's counter does not tell its traffic now; empty if it does."""
        held = self.ledger.reservations.get(key)
        if held and self.ledger.down.intersection(held.path) and not held.backup:
            return "a link of its path is down"
        return self.problems.get(key, "its head-end has not been read")

    def _failed_link(self, key: TunnelId) -> Link | None:
        """One that is down, on a path or backup of the tunnel that is ours to move."""
        tunnel, held = self.tunnels[key], self.ledger.reservations.get(key)
        if held is None or tunnel.routing != "explicit":
            return None
        movable = held.path * (not tunnel.path) + held.backup * bool(tunnel.protection)
        return next((link for link in movable if link in self.ledger.down), None)

    def _fit(
        self, key: TunnelId, size: int, reason: str, cost_bound: float | None, afresh: bool = False
    ) -> tuple[Reservation, str] | None:
        """None when weaker tunnels have been told to make way; `replan` then takes it up again."""
        self._waiting.pop(key, None)
        self._content.pop(key, None)
        try:
            new, remark = fit(
                self.topology,
                self.ledger,
                key[0],
                self.tunnels[key],
                size,
                cost_bound,
                afresh=afresh,
            )
        except AdmissionError as error:
            if isinstance(error, TooCostly) or not self._preempt(key, size, reason):
                raise
            return None
        return None if new.bandwidth < size and self._preempt(key, size, reason) else (new, remark)

    def _preempt(self, key: TunnelId, size: int, reason: str) -> bool:
        changes = make_way(self.topology, self.ledger, self.tunnels, key, size, self._is_free)
        begun = False
        for victim, new in changes.items():
            # One that needs the room of another victim waits for the next round.
            with suppress(AdmissionError):
                self.ledger.check(victim, new.bandwidth, new.path, new.backup)
                self.wanted.setdefault(victim, self.ledger.reservations[victim].bandwidth)
                self._content.pop(victim, None)
                self._yielding |= set() if self._dry_run else {victim}
                self.begin(victim, new, f"{key[0]}:{key[1]} has the better priority")
                begun = True
        if begun:
            self.wanted[key], self._waiting[key] = size, reason
        return begun

    def _place(self, key: TunnelId, reason: str) -> None:
        old = self.ledger.reservations[key]
        try:
            if (found := self._fit(key, self.wanted[key], reason, None, afresh=True)) is None:
                return
            new, remark = found
        except AdmissionError as error:
            new, remark = old, str(error)
            if self.ledger.down.intersection(old.path) and self._said.get(key) != remark:
                self.note(self._decision(key, old, reason, "refused", remark))
            self._said[key] = remark
        if new != old:
            self._said.pop(key, None)
            self._save(key)
            self.begin(key, new, reason, remark)
        if not remark:
            self._content[key] = self._mended

    def _is_yielding(self) -> bool:
        """A failing router is not waited for."""
        return any(head not in self.backing_off for head, _ in self._yielding)

    def _is_free(self, key: TunnelId) -> bool:
        ready = key in self.problems and not self._store.problem
        return ready and key[1] not in self.moves[key[0]] and key[0] not in self.backing_off

    def _is_capped(self) -> bool:
        while self._changes and time.monotonic() - self._changes[0] > self._settings.change_window:
            self._changes.popleft()
        return len(self._changes) >= self._settings.max_changes

    def _check_rails(self, key: TunnelId) -> None:
        if key[1] in self.moves[key[0]]:
            raise AdmissionError("its last change is not settled")
        if key[0] in self.backing_off:
            raise AdmissionError(f"{key[0]} has been failing, and is left alone for a while")
        if self._is_capped():
            most, window = self._settings.max_changes, self._settings.change_window
            raise AdmissionError(f"the cap of {most} changes in {window:g} s is reached")

    def _book(self, move: Move) -> None:
        """Book the new reservation, and hold what the old one frees until the router has moved."""
        old, new = move.old, move.new
        self.moves[move.key[0]][move.key[1]] = move
        before = [self.ledger.reserved(link) for link in old.links]
        self.ledger.book(move.key, new.bandwidth, new.path, new.backup)
        for link, reserved in zip(old.links, before, strict=True):
            if (freed := reserved - self.ledger.reserved(link)) > 0:
                self.ledger.book((*move.key, link), freed, (link,))

    def _decision(
        self, key: TunnelId, new: Reservation, reason: str, outcome: str, detail: str
    ) -> Decision:
        old = self.ledger.reservations[key]
        before, after = ([link.target for link in held.path] for held in (old, new))
        return Decision(
            self._now(), *key, old.bandwidth, new.bandwidth, before, after, reason, outcome, detail
        )

    def _save(self, key: TunnelId) -> None:
        held, tunnel = self.ledger.reservations.get(key), self.tunnels.get(key)
        if held is None:
            self._store.drop_tunnel(*key)
        else:
            wanted = None if self._dry_run else self.wanted.get(key)
            problem, text = self.problems.get(key, ""), tunnel.description if tunnel else ""
            path, backup = _ports(held.path), _ports(held.backup)
            self._store.put_tunnel(
                TunnelRow(*key, held.bandwidth, path, backup, wanted, problem, text)
            )

    def _path(self, key: TunnelId, ports: list[str]) -> Path:
        """Empty if the inventory no longer has all its links."""
        path: list[Link] = []
        for port in ports:
            if (link := self._ports.get((path[-1].target if path else key[0], port))) is None:
                return ()
            path.append(link)
        return tuple(path)

    def _describe_links(self) -> None:
        links = [
            {
                "source": link.source,
                "port": link.port,
                "target": link.target,
                "target_port": link.target_port,
                "reservable": None if link.reservable == float("inf") else link.reservable,
                "up": link not in self.ledger.down,
            }
            for link in self.topology.links
        ]
        terms = self.ledger.terms
        shared = {":".join(key): terms[key].shared for key in self.tunnels if key in terms}
        self._store.put_fact("topology", {"routers": list(self.topology.nodes), "links": links})
        self._store.put_fact("shared", {name: risk for name, risk in shared.items() if risk})


def _ports(path: Path) -> list[str]:
    return [link.port for link in path]
