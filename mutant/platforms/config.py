"""Configuration as statements: each line together with the block headers above it."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

Statement = tuple[str, ...]

_SECRET = re.compile(
    r"\b(password|secret|community|key-string|authentication-key|message-digest-key \d+|"
    r"authentication key|key 0|key 7|snmp-server (?:user|host)) .*"
)


class Layer(IntEnum):
    """What a statement builds. Layers are added upwards and removed downwards."""

    INTERFACES = 0
    ROUTING = 1
    TUNNELS = 2
    STEERING = 3


@dataclass(frozen=True)
class Edit:
    """Adds `new`, removes `old`, or puts one in place of the other."""

    old: Statement | None
    new: Statement | None

    @property
    def statement(self) -> Statement:
        return self.new or self.old or ()


class Config:
    """An ordered set of statements. A block's header stands before what is in it."""

    def __init__(self, statements: Iterable[Statement] = ()) -> None:
        self._children: dict[Statement, dict[Statement, None]] = {(): {}}
        for statement in statements:
            self.add(statement)

    def add(self, statement: Statement) -> None:
        if statement not in self._children:
            self.add(statement[:-1])
            self._children[statement[:-1]][statement] = None
            self._children[statement] = {}

    def children(self, block: Statement = ()) -> list[Statement]:
        return list(self._children.get(block, ()))

    def lines(self, *block: str) -> list[str]:
        return [statement[-1] for statement in self._children.get(block, ())]

    def value(self, *path: str) -> str:
        """What follows the words `path[-1]` on a line of the block `path[:-1]`; else nothing."""
        start = f"{path[-1]} "
        lines = (line for line in self.lines(*path[:-1]) if line.startswith(start))
        return next(lines, "").removeprefix(start)

    def under(self, block: Statement) -> Iterator[Statement]:
        for child in self._children.get(block, ()):
            yield child
            yield from self.under(child)

    def __iter__(self) -> Iterator[Statement]:
        return self.under(())

    def __contains__(self, statement: Statement) -> bool:
        return statement in self._children


def parse_indented(lines: Iterable[str]) -> Iterator[Statement]:
    """Nest lines by their indentation, with runs of spaces made one."""
    stack: list[tuple[int, str]] = []
    for line in lines:
        indent = len(line) - len(line.lstrip())
        while stack and stack[-1][0] >= indent:
            stack.pop()
        stack.append((indent, " ".join(line.split())))
        yield tuple(text for _, text in stack)


def redact(line: str) -> str:
    """The line with any password or key left out, fit to be shown."""
    return line if line.startswith("description ") else _SECRET.sub(r"\1 <secret>", line)


def spell(statement: Statement) -> str:
    return " / ".join(map(redact, statement))
