"""All that a sizing mechanism is written against."""

from mutant.model.fields import AnyCase, Duration, Rate
from mutant.model.units import format_rate, parse_rate
from mutant.sizing.mechanism import Floats, Indexes, Mechanism, Samples, TunnelMechanism

__all__ = [
    "AnyCase",
    "Duration",
    "Floats",
    "Indexes",
    "Mechanism",
    "Rate",
    "Samples",
    "TunnelMechanism",
    "format_rate",
    "parse_rate",
]
