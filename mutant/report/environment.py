"""The Jinja environment of all pages. Every value is escaped."""

from datetime import UTC, datetime
from functools import cache
from pathlib import Path

import jinja2

from mutant.model.units import format_rate


@cache
def environment() -> jinja2.Environment:
    pages = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    pages.filters["rate"] = lambda rate: "" if rate is None else format_rate(rate)
    pages.filters["clock"] = lambda time: f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S}"
    return pages
