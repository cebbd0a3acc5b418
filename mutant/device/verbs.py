"""What can be done alike to one router and to a whole network."""

from typing import Self

from mutant.device.fleet import Fleet, TunnelStatus
from mutant.device.plan import Plan


class Verbs:
    _fleet: Fleet
    _names: list[str]

    def check(self) -> None:
        """Raise `InputError` for any fault that can be found without touching a router."""
        self._fleet.render(self._names)

    def plan(self) -> Plan:
        """What differs from the running configuration."""
        return self._fleet.plan(self._names)

    def apply(
        self, *, force: bool = False, wait: float | None = None, expect: Plan | None = None
    ) -> Plan:
        """Push the difference and read it back; on any failure, undo all of it.

        A changed tunnel must be up within `wait` seconds, unless that is 0; by default 30, or
        120 if routing changes too. `force` overwrites others' configuration and the management
        interface. With `expect`, only that plan is carried out. Returns what was done.
        """
        return self._fleet.apply(self._names, force, wait, expect)

    def rollback(self, *, force: bool = False, wait: float | None = None) -> Plan:
        """Undo the last `apply`. Returns what was done: an empty plan if there was none to undo."""
        return self._fleet.rollback(self._names, force, wait)

    def save(self) -> None:
        """Write the running configuration to the startup one. Nothing else does."""
        self._fleet.save(self._names)

    def status(self) -> list[TunnelStatus]:
        """Every tunnel, as its head-end reports it."""
        return self._fleet.status(self._names)

    def close(self) -> None:
        """Hang up. The next verb connects again."""
        for name in self._names:
            self._fleet.devices[name].close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
