"""Finds a plug-in by entry point, `module:name` or `file.py:name`."""

import importlib
import importlib.util
import sys
import zlib
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType

from mutant.errors import InputError
from mutant.model.text import suggestion


def load_plugin(name: str, folder: Path, group: str, what: str, own: str) -> object:
    """A file is looked for from `folder`. `what` and `own` word the errors."""
    place, colon, attribute = name.rpartition(":")
    if not colon:
        installed = entry_points(group=group)
        if name.lower() not in installed.names:
            hint = suggestion(name, installed.names) or (
                f" Use {', '.join(sorted(installed.names))}, or file.py:{own} for your own."
            )
            raise InputError(f'"{name}" is not {what}.{hint}')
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
    name = f"_mutant_plugin_{zlib.crc32(bytes(path.resolve())):08x}"
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec and spec.loader
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
