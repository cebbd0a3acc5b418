"""The sizing mechanisms that come with MuTANT, written against `mutant.sizing` alone."""

from .autobw import AutoBandwidth
from .dynamic import Dynamic
from .forecast import Forecast
from .static import Static
from .trend import Trend

__all__ = ["AutoBandwidth", "Dynamic", "Forecast", "Static", "Trend"]
