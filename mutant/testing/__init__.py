"""Helpers for tests of a network. The pytest plug-in gives them as the fixture `testbed`."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mutant.testing.testbed import Testbed

__all__ = ["Testbed"]


def __getattr__(name: str) -> object:
    """pytest loads this package in every run, so the heavy part waits until it is asked for."""
    if name != "Testbed":
        raise AttributeError(f"module 'mutant.testing' has no attribute {name!r}")
    from mutant.testing.testbed import Testbed

    return Testbed
