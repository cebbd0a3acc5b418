"""The cells of a trace as bit/s: units, thousands marks, decimal commas and gaps."""

import math
import re
from collections.abc import Iterable

from mutant.errors import InputError
from mutant.model.units import MAX_RATE, parse_rate

GAPS = {"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "u", "unknown"}

_CELL = re.compile(r"\+?([\d.,'\u2019\s]*\d[.,]?)(e[+-]?\d+)?\s*([a-z/]*)", re.IGNORECASE)
_COULD_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_HEADER_UNIT = re.compile(
    r"(.*?)[\s_]*[(\[_ ]\s*([kmgt]?(?:bps|bits?/s(?:ec)?|b/s|bytes?/s))\s*[)\]]?", re.IGNORECASE
)


def is_rate(cell: str) -> bool:
    return cell.strip().lower() in GAPS or _CELL.fullmatch(cell.strip().lstrip("-")) is not None


def has_unit(header: str) -> bool:
    return _HEADER_UNIT.fullmatch(header) is not None


def unit_size(unit: str) -> int:
    try:
        return parse_rate(f"1 {unit}")
    except InputError:
        raise InputError(
            f'"{unit}" is not a unit of bits per second, like Mbps or kbit/s'
        ) from None


def split_unit(header: str) -> tuple[str, int | None]:
    """A column's name, and the size of the unit that its header ends with."""
    match = _HEADER_UNIT.fullmatch(header)
    return (match[1], unit_size(match[2])) if match and match[1] else (header, None)


def decimal_mark(cells: Iterable[str]) -> tuple[str, str]:
    """The mark that the cells show to be decimal; failing that, one that could go either way."""
    doubtful = ""
    for cell in cells:
        match = _CELL.fullmatch(cell.strip())
        marks = re.findall("[.,]", match[1]) if match else []
        if not match or not marks:
            continue
        if len(marks) > 1 and marks[0] == marks[-1]:
            return ".,".replace(marks[0], ""), ""
        if match[2] or not _COULD_BE_THOUSANDS.fullmatch(match[1]):
            return marks[-1], ""
        doubtful = doubtful or cell
    return "", doubtful


def read_rate(cell: str, decimal: str, unit: int) -> float:
    """A cell's own unit overrules its column's."""
    cell = cell.strip()
    if cell.lower() in GAPS:
        return math.nan
    match = _CELL.fullmatch(cell)
    grouping = "[" + ".,".replace(decimal, "") + r"'\u2019\s]"
    if not match or not re.fullmatch(
        rf"(\d*|\d{{1,3}}({grouping}\d{{2,3}})*{grouping}\d{{3}})(\{decimal}\d*)?", match[1]
    ):
        raise InputError(f'"{cell[:40]}" is not a rate like 1500000, 1.5M or 1.5 Mbps')
    number = float(re.sub(grouping, "", match[1]).replace(",", ".") + (match[2] or ""))
    rate = number * (unit_size(match[3]) if match[3] else unit)
    if rate > MAX_RATE:
        raise InputError(f"{cell[:40]} is more than any link carries")
    return rate
