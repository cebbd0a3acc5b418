"""Finds a mechanism by entry point, `module:Class` or `file.py:Class`."""

import importlib
import importlib.util
import inspect
import sys
import zlib
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from mutant.errors import InputError
from mutant.model.text import suggestion
from mutant.sizing.mechanism import Mechanism, TunnelMechanism


@cache
def find_mechanism(name: str | type, folder: Path) -> type[Mechanism]:
    """A file is looked for from `folder`."""
    found = name if isinstance(name, type) else _load(name, folder)
    if not (isinstance(found, type) and issubclass(found, Mechanism | TunnelMechanism)):
        raise InputError(f"{name} is not a subclass of Mechanism or TunnelMechanism")
    if inspect.isabstract(found):
        raise InputError(f"{name} lacks the method {', '.join(found.__abstractmethods__)}")
    return found.grouped() if issubclass(found, TunnelMechanism) else found


def _load(name: str, folder: Path) -> object:
    place, colon, attribute = name.rpartition(":")
    if not colon:
        installed = entry_points(group="mutant.mechanisms")
        if name.lower() not in installed.names:
            hint = suggestion(name, installed.names) or (
                f" Use {', '.join(sorted(installed.names))}, or file.py:Class for your own."
            )
            raise InputError(f'"{name}" is not a mechanism.{hint}')
        return installed[name.lower()].load()
    try:
        module = _import(place, folder)
    except Exception as error:
        raise InputError(f"{place} does not load: {type(error).__name__}: {error}") from error
    if not hasattr(module, attribute):
        raise InputError(f'{place} has no "{attribute}".{suggestion(attribute, dir(module))}')
    return getattr(module, attribute)


def _import(place: str, folder: Path) -> ModuleType:
    path = folder / (place if place.endswith(".py") else f"{place}.py")
    if not place.endswith(".py") and not path.is_file():
        return importlib.import_module(place)
    name = f"_mutant_mechanism_{zlib.crc32(bytes(path.resolve())):08x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
