"""The edits that bring a running configuration to the wanted one."""

from collections import defaultdict
from collections.abc import Set
from dataclasses import dataclass, field

from mutant.platforms.config import Config, Edit, Statement
from mutant.platforms.dialect import Dialect


@dataclass
class Diff:
    """`trespasses` are what the edits would remove without its being MuTANT's.

    `strays` are others' lines in MuTANT's blocks; they are left alone.
    """

    edits: list[Edit] = field(default_factory=list)
    trespasses: list[Statement] = field(default_factory=list)
    strays: list[Statement] = field(default_factory=list)


def diff(dialect: Dialect, running: Config, wanted: Config, owned: Set[Statement]) -> Diff:
    return _Differ(dialect, running, wanted, owned).run()


class _Differ:
    def __init__(
        self, dialect: Dialect, running: Config, wanted: Config, owned: Set[Statement]
    ) -> None:
        self.dialect, self.running, self.wanted, self.owned = dialect, running, wanted, owned
        self.own_settings = {dialect.slot(one) for one in owned if dialect.is_setting(one)}
        self.unwanted: dict[Statement | None, list[Statement]] = defaultdict(list)
        for statement in running:
            if statement not in wanted:
                self.unwanted[dialect.slot(statement)].append(statement)
        self.gone: set[Statement] = set()
        self.result = Diff()

    def run(self) -> Diff:
        for statement in self.wanted:
            if statement not in self.running and statement not in self.dialect.containers:
                self.add(statement)
        self.sweep(())
        return self.result

    def is_ours(self, statement: Statement) -> bool:
        """A setting of ours stays ours when somebody changes its value."""
        return statement in self.owned or self.dialect.slot(statement) in self.own_settings

    def add(self, statement: Statement) -> None:
        slot = self.dialect.slot(statement)
        displaced = self.unwanted.pop(slot, []) if slot else []
        if not displaced and statement not in self.dialect.hidden:
            self.result.edits.append(Edit(None, statement))
        for old in displaced:
            self.claim(old)
            self.result.edits.append(Edit(old, statement))

    def claim(self, statement: Statement) -> None:
        taken = [statement, *self.running.under(statement)]
        self.gone.update(taken)
        self.result.trespasses += [one for one in taken if not self.is_removable(one)]

    def is_removable(self, statement: Statement) -> bool:
        nobodys = statement in self.dialect.containers
        return (
            self.is_ours(statement) or nobodys or self.dialect.is_factory(statement, self.running)
        )

    def sweep(self, block: Statement) -> None:
        """Remove what is ours and no longer wanted, last made first."""
        for statement in reversed(self.running.children(block)):
            if statement in self.gone:
                continue
            if statement in self.wanted or statement in self.dialect.containers:
                self.sweep(statement)
            elif self.must_go(statement):
                self.claim(statement)
                self.result.edits.append(Edit(statement, None))
            else:
                if not self.is_ours(statement) and self.is_in_our_block(statement):
                    self.result.strays.append(statement)
                self.sweep(statement)

    def must_go(self, statement: Statement) -> bool:
        if statement[:-1] in self.dialect.exclusive and statement[:-1] in self.wanted:
            return True
        if statement in self.dialect.exclusive:
            return self.is_ours(statement)
        inside = self.running.under(statement)
        return self.is_ours(statement) and all(map(self.is_removable, inside))

    def is_in_our_block(self, statement: Statement) -> bool:
        block = statement[:-1]
        if self.dialect.is_factory(statement, self.running):
            return False
        if block in self.dialect.containers:
            return block in self.wanted and block[-1].startswith("interface ")
        return block in self.owned
