"""A stand-in's command line, whatever carries it."""

import time
from copy import deepcopy

from mutant.lab.emulated.grammar import Refusal, recognise
from mutant.lab.emulated.router import StandIn
from mutant.lab.emulated.show import show
from mutant.lab.emulated.store import Editor
from mutant.lab.emulated.world import World

_PROMPTS = {
    "global": "config",
    "interface": "config-if",
    "router ospf": "config-router",
    "router isis": "config-router",
    "route-map": "config-route-map",
    "ip explicit-path": "cfg-ip-expl-path",
    "archive": "config-archive",
}
_PRIVILEGED = ("configure", "write", "mpls", "show running-config", "show startup-config")


class Console:
    """`closed` is set when the session is to end; `hiding` while a secret is being typed."""

    def __init__(self, world: World, router: StandIn, privileged: bool) -> None:
        self.world, self.router, self.privileged = world, router, privileged
        self.editor: Editor | None = None
        self.closed = self.hiding = self.refused = False

    @property
    def prompt(self) -> str:
        name = self.router.store.lines.get("hostname", "Router")
        if self.hiding:
            return "Password: "
        if self.editor:
            return f"{name[:20]}({_PROMPTS[self.editor.mode]})#"
        return name + ("#" if self.privileged else ">")

    def take(self, line: str) -> str:
        """The reply to one line."""
        self.world.advance()
        self.refused = False
        if self.hiding:
            self.hiding, self.privileged = False, line == self.router.settings["enable"]
            return "" if self.privileged else "% Access denied\n"
        line = line.strip()
        if not line or line.startswith("!"):
            return ""
        try:
            if self.editor and not line.startswith("do "):
                return self._configure(self.editor, line)
            return self._execute(line.removeprefix("do ") if self.editor else line)
        except Refusal as refusal:
            self.refused = True
            caret = f"{'':{len(self.prompt)}}^\n" * ("'^'" in str(refusal))
            return f"{caret}{refusal}\n"

    def _configure(self, editor: Editor, line: str) -> str:
        editor.store = self.router.store
        reply = editor.take(line)
        self.world.settle()
        if editor.done:
            self.editor = None
        if self.router.spend("drop-session") and not self.router.faults["drop-session"]:
            self.closed = True
            self.router.faults["unreachable"] = self.router.faults.pop("then-unreachable", 0)
        return reply

    def _execute(self, line: str) -> str:
        command, router = str(recognise("exec", line)), self.router
        words = command.split()
        if command.startswith(_PRIVILEGED) and not self.privileged:
            raise Refusal("% Invalid input detected at '^' marker.")
        match words:
            case ["show", *subject]:
                return show(self.world, router, " ".join(subject))
            case ["configure", "terminal", *timer]:
                said = self._start_timer(int(timer[-1])) if timer else ""
                self.editor = Editor(router.store)
                return f"{said}Enter configuration commands, one per line.  End with CNTL/Z."
            case ["configure", verb, *_]:
                if router.revert is None:
                    raise Refusal("%No Rollback Confirmed Change pending")
                router.revert = (0, router.revert[1]) if verb == "revert" else None
                self.world.advance()
            case ["mpls", _, _, *tunnel]:
                own = [key for key in self.world.rsvp.tunnels if key[0] == router.name]
                self.world.settle(key for key in own if tunnel in ([], [key[1]]))
            case ["write", *_]:
                router.startup = deepcopy(router.store)
                return "Building configuration...\n[OK]"
            case ["enable"]:
                self.hiding = not self.privileged
            case ["disable"]:
                self.privileged = False
            case ["exit" | "logout"]:
                self.closed = True
        return ""

    def _start_timer(self, minutes: int) -> str:
        path = self.router.store.blocks.get("archive", {}).get("path")
        if path is None:
            raise Refusal("%Please turn config archive on")
        if self.router.revert:
            raise Refusal("%Rollback Confirmed Change is already activated on a config")
        self.router.revert = time.monotonic() + 60 * minutes, deepcopy(self.router.store)
        return f"Rollback Confirmed Change: Backing up current running config to {path}-0\n\n"
