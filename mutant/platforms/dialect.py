"""The rules of a configuration language, as patterns over statements."""

import re
from collections.abc import Iterable, Mapping, Sequence

from mutant.platforms.config import Config, Edit, Layer, Statement


class Patterns:
    """Regular expressions for whole statements, in which ` / ` parts a header from its lines."""

    def __init__(self, *patterns: str) -> None:
        either = "|".join(f"(?:{pattern})" for pattern in patterns) or "(?!)"
        self._pattern = re.compile(either.replace(" / ", "\n"))

    def __contains__(self, statement: Statement) -> bool:
        return self._pattern.fullmatch("\n".join(statement)) is not None

    def prefix(self, line: str) -> str | None:
        """The whole words at the start of the line that a pattern matches."""
        match = self._pattern.match(f"{line} ")
        return match[0] if match and f"{line} "[match.end()] == " " else None


class Dialect:
    """What a diff needs to know of a platform's configuration.

    settings: starts of lines that hold one value; a new value overwrites the old.
    rivals: starts of lines that can stand together but should not; the old is removed first.
    hidden: statements that say a default, and so never show in the running configuration.
    blocks: statements that enter a mode.
    containers: blocks that exist by themselves, and are neither made nor removed.
    exclusive: blocks whose meaning any further line would change.
    bare: starts of lines whose `no` form takes no value.
    """

    def __init__(
        self,
        *,
        settings: Patterns,
        rivals: Patterns,
        hidden: Patterns,
        blocks: Patterns,
        containers: Patterns,
        exclusive: Patterns,
        bare: Patterns,
        layers: Mapping[Layer, Patterns],
    ) -> None:
        self.settings, self.rivals, self.hidden, self.bare = settings, rivals, hidden, bare
        self.blocks, self.containers, self.exclusive = blocks, containers, exclusive
        self._layers = layers

    def slot(self, statement: Statement) -> Statement | None:
        """What the statement shares with all that it would displace."""
        line = statement[-1].removeprefix("no ")
        start = self.settings.prefix(line) or self.rivals.prefix(line)
        return (*statement[:-1], start) if start else None

    def is_setting(self, statement: Statement) -> bool:
        return self.settings.prefix(statement[-1].removeprefix("no ")) is not None

    def layer(self, statement: Statement, config: Config) -> Layer:
        """The layer of the statement, or of the nearest header above it that has one."""
        for depth in range(len(statement), 0, -1):
            for layer, patterns in self._layers.items():
                if statement[:depth] in patterns:
                    return layer
        return Layer.ROUTING

    def last_wins(self, config: Config) -> Config:
        """Of several values for one setting only the last, as a router would keep."""
        last = {self.slot(one): one for one in config if self.is_setting(one)}
        return Config(one for one in config if last.get(self.slot(one), one) == one)

    def is_factory(self, statement: Statement, config: Config) -> bool:
        """Whether a statement is the router's as delivered, and so nobody's to protect."""
        return False

    def around_tunnels(
        self, edits: Sequence[Edit], running: Config
    ) -> tuple[list[Edit], list[Edit]]:
        """Passing steps before and after tunnels are built, given all of a change's edits."""
        return [], []

    def negate(self, statement: Statement) -> str:
        line = statement[-1]
        if line.startswith("no "):
            return line.removeprefix("no ")
        return f"no {self.bare.prefix(line) or line}"

    def script(self, edits: Sequence[Edit]) -> list[str]:
        """The lines that carry out the edits, from the top of configuration mode back to it."""
        lines: list[str] = []
        mode: Statement = ()
        for context, line, enters in self._commands(edits):
            shared = 0
            while shared < min(len(mode), len(context)) and mode[shared] == context[shared]:
                shared += 1
            lines += ["exit"] * (len(mode) - shared) + [*context[shared:], line]
            mode = (*context, line) if enters else context
        return lines + ["exit"] * len(mode)

    def _commands(self, edits: Sequence[Edit]) -> Iterable[tuple[Statement, str, bool]]:
        headers = {edit.new[:-1] for edit in edits if edit.new}
        for edit in edits:
            if edit.old and not (edit.new and self.is_setting(edit.new)):
                yield edit.old[:-1], self.negate(edit.old), False
            if edit.new:
                yield edit.new[:-1], edit.new[-1], edit.new in headers or edit.new in self.blocks
