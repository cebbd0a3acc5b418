"""A self-contained page of traffic against reservation."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jinja2

from mutant.control.decision import Decision
from mutant.model.units import format_rate
from mutant.report.plots import tunnel_plot


@dataclass
class History:
    """`samples` are (time, rate or None for a gap, reservation)."""

    name: str
    samples: list[tuple[float, float | None, int]] = field(default_factory=list)
    decisions: list[Decision] = field(default_factory=list)


@cache
def environment() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters["rate"] = format_rate
    pages.filters["clock"] = lambda time: f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"
    return pages


def write_report(path: Path, title: str, summary: str, tunnels: Sequence[History]) -> None:
    plots = [tunnel_plot(one.samples, one.decisions) for one in tunnels]
    page = environment().get_template("report.html.j2")
    text = page.render(title=title, summary=summary, tunnels=zip(tunnels, plots, strict=True))
    path.write_text(text, encoding="utf-8")
