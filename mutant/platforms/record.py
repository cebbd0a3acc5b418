"""What MuTANT remembers of one router: what it made there, and how to undo its last change."""

from typing import NamedTuple

from pydantic import BaseModel, Field, ValidationError

from mutant.errors import RouterError
from mutant.platforms.config import Statement

FORMAT_VERSION = 1


class Resize(NamedTuple):
    """A size that the daemon gave a tunnel, and what the inventory said of the tunnel then."""

    declared: int
    given: int
    has_mechanism: bool


class Undo(BaseModel):
    """One change, which has the same `time` on all of its `routers`."""

    time: float
    routers: list[str]
    restore: list[Statement]
    owned: list[Statement]
    displaced: list[Statement]
    resized: dict[str, Resize]


class Record(BaseModel):
    """`displaced` are others' settings that were overwritten, to be put back when MuTANT leaves.

    `resized` has the tunnels whose size and path are the daemon's.
    """

    version: int = FORMAT_VERSION
    owned: list[Statement] = Field(default_factory=list)
    displaced: list[Statement] = Field(default_factory=list)
    resized: dict[str, Resize] = Field(default_factory=dict)
    undo: Undo | None = None


def parse_record(router: str, place: str, text: str) -> Record:
    if not text.strip():
        return Record()
    try:
        record = Record.model_validate_json(text)
    except ValidationError:
        raise RouterError(router, f"{place} is damaged, or is from a later release") from None
    if record.version > FORMAT_VERSION:
        raise RouterError(router, f"{place} is from a later release of MuTANT")
    return record
