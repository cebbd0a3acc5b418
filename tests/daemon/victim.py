"""A daemon that is sent SIGKILL at a chosen point, and the mechanism that keeps it busy."""

import os
import signal
import threading
from itertools import count

from mutant import Controller, Network, TunnelMechanism
from mutant.platforms.ios import cli

# A call of any of these is a point: each write to the state and each line sent has one around it.
POINTS = {"flush", "write_intent", "finish", "remember", "write_private", "run", "confirm", "_book"}


class Seesaw(TunnelMechanism):
    """Swaps between a small size and one that needs the wide path, and counts its samples."""

    def start(self):
        self.samples = 0

    def decide(self, time, rate, reserved):
        self.samples += 1
        return 2e6 if reserved > 10e6 else self.maximum


def run_until_killed(inventory, state, home, point):
    os.environ["MUTANT_HOME"] = home
    cli.LINES_PER_EXCHANGE = 1
    passed, deciding = count(1), threading.Event()

    def watch(frame, event, argument):
        name = frame.f_code.co_name
        if name == "propose":
            deciding.set()
        elif event == "call" and name in POINTS and deciding.is_set() and next(passed) == point:
            os.kill(os.getpid(), signal.SIGKILL)

    threading.settrace(watch)
    Controller(Network.load(inventory), state=state).run(60)
