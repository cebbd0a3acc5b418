"""The sizing mechanisms that come with MuTANT, written against `mutant.sizing` alone."""

from .dynamic import Dynamic
from .trend import Trend

__all__ = ["Dynamic", "Trend"]
