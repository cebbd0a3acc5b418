"""What MuTANT remembers of one router: what it made there, and how to undo its last change."""

from pydantic import BaseModel, Field, ValidationError

from mutant.errors import RouterError
from mutant.platforms.config import Statement

FORMAT_VERSION = 1


class Undo(BaseModel):
    """One change, which has the same `time` on all of its `routers`."""

    time: float
    routers: list[str]
    restore: list[Statement]
    owned: list[Statement]
    displaced: list[Statement]
    resized: dict[str, tuple[int, int]]


class Record(BaseModel):
    """`displaced` are others' settings that were overwritten, to be put back when MuTANT leaves.

    `resized` maps each tunnel that the daemon has sized to its declared and its given size.
    """

    version: int = FORMAT_VERSION
    owned: list[Statement] = Field(default_factory=list)
    displaced: list[Statement] = Field(default_factory=list)
    resized: dict[str, tuple[int, int]] = Field(default_factory=dict)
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
