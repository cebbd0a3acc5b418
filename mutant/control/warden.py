"""All the work for one router, done in turns that wait for no other router."""

import logging
import math
import time
from collections.abc import Callable

from mutant.control.keeper import Keeper
from mutant.control.observer import Observer
from mutant.control.shared import Shared
from mutant.control.sizer import Gauge, Sizer

POLL_GAP, AUDIT_GAP = 0.2, 2.0

log = logging.getLogger(__name__)


class Warden:
    """`links_polled` is called whenever the router has told of its links."""

    def __init__(
        self,
        shared: Shared,
        router: str,
        gauges: dict[str, Gauge],
        links_polled: Callable[[], None],
    ) -> None:
        self.router, self._shared, self._links_polled = router, shared, links_polled
        self.keeper, self.sizer = Keeper(shared, router), Sizer(shared, router, gauges)
        self.observer = Observer(shared, router)
        self.busy = False
        self.traps = 0
        self._polled = float("-inf")
        self._poll_prompted = self._audit_prompted = False
        self._has_snmp = shared.fleet.devices[router].access.snmp is not None

    def prompt(self, poll: bool = True) -> None:
        """Have a look soon. However many prompts come, looks keep their distance."""
        self._poll_prompted |= poll
        self._audit_prompted = True

    @property
    def due(self) -> float:
        return min(
            self._audit_due(),
            self._poll_due(),
            self._record_due(),
            self._sample_due(),
            self._push_due(),
        )

    def turn(self) -> None:
        try:
            self._turn()
        except Exception as error:
            log.error("%s: %s: %s", self.router, type(error).__name__, error)
            log.debug("The traceback:", exc_info=True)
            time.sleep(1)
        finally:
            self.busy = False

    def _turn(self) -> None:
        if self._poll_due() <= time.monotonic():
            self._polled, self._poll_prompted = time.monotonic(), False
            self._audit_prompted |= self.observer.poll()
            self._links_polled()
        if self._push_due() <= time.monotonic():
            self.keeper.push()
        if self._audit_due() <= time.monotonic():
            self._audit()
        if self._sample_due() <= time.monotonic():
            self.sizer.run(self._look_closer)
        if self._record_due() <= time.monotonic():
            self.observer.record()

    def _audit(self) -> None:
        self._audit_prompted = False
        for name in self.keeper.audit():
            self.sizer.spoil(name)

    def _look_closer(self) -> None:
        if self.keeper.resumes <= time.monotonic():
            self._audit()
        if self.keeper.problem:
            for name in self.sizer.gauges:
                self.sizer.spoil(name)

    def _audit_due(self) -> float:
        prompted = self.keeper.audited + AUDIT_GAP if self._audit_prompted else math.inf
        return max(min(self.keeper.audits.due, prompted), self.keeper.resumes)

    def _poll_due(self) -> float:
        prompted = self._polled + POLL_GAP if self._poll_prompted else math.inf
        return min(self.observer.polls.due, prompted) if self._has_snmp else math.inf

    def _record_due(self) -> float:
        return self.observer.records.due if self._has_snmp else math.inf

    def _sample_due(self) -> float:
        return self.sizer.due if self._has_snmp else math.inf

    def _push_due(self) -> float:
        return self.keeper.resumes if self._shared.planner.moves[self.router] else math.inf
