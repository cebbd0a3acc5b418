"""Shares out `K=V` settings among the mechanisms of one command."""

from collections.abc import Sequence
from pathlib import Path

from mutant.errors import InputError
from mutant.model.text import suggestion
from mutant.sizing.registry import find_mechanism


def share_settings(mechanisms: Sequence[str], given: Sequence[str]) -> dict[str, dict[str, str]]:
    """A key goes to every mechanism that has it, or as `NAME.KEY` to that one alone."""
    keys = {
        name: {"min", "max", "bandwidth", *find_mechanism(name, Path.cwd()).Settings.model_fields}
        for name in mechanisms
    }
    shares: dict[str, dict[str, str]] = {name: {} for name in mechanisms}
    for setting in given:
        target, equals, value = setting.partition("=")
        owner, _, key = target.strip().rpartition(".")
        key = key.lower().replace("-", "_")
        if not equals:
            raise InputError(f'"{setting}" is not a setting like resize=30m')
        takers = [name for name in mechanisms if key in keys[name] and owner in ("", name)]
        if not takers:
            hint = suggestion(key, set().union(*keys.values()) - {key})
            raise InputError(f'no mechanism here has the setting "{target}".{hint}')
        for name in takers:
            shares[name][key] = value.strip()
    return shares
