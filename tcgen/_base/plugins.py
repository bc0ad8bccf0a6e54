"""The registry through which the core finds node types, interfaces, distributions and methods.

A plug-in is a module, named by an entry point of the group `tcgen.plugins` or given as a file. Every
`Extension` class with a `name` that it defines is registered. A module that wants to stay cheap to import
lists them in `PROVIDES` instead, as `{kind: {name: ".module:Class"}}`. Those in `PROVIDES_BY_DEFAULT`
yield to any other of their name, so that a name which is new in this package breaks no plug-in.
"""

import functools
import importlib
import importlib.util
import os
import sys
import traceback
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, TypeAlias

from .errors import InputError, Location, suggest

#: How the module of a plug-in file is named.
FILE_PREFIX = "tcgen_plugin_"


class Extension:
    """The base of all that a plug-in can add."""

    _kind: ClassVar[str]
    name: ClassVar[str]


Plugin: TypeAlias = str | os.PathLike[str] | ModuleType | type[Extension]


class Registry:
    """Extensions by kind and name. Names ignore letter case."""

    def __init__(self) -> None:
        self._entries: dict[tuple[str, str], tuple[str, type[Extension] | str]] = {}
        self._defaults: set[tuple[str, str]] = set()

    def extended(self, plugins: Iterable[Plugin]) -> "Registry":
        """A copy with more plug-ins, so that they affect only the model that asked for them."""
        copy = Registry()
        copy._entries, copy._defaults = dict(self._entries), set(self._defaults)
        for plugin in plugins:
            copy._add(plugin if isinstance(plugin, ModuleType | type) else _import_file(Path(plugin)))
        return copy

    def names(self, kind: str) -> list[str]:
        return [name for (its_kind, _), (name, _) in self._entries.items() if its_kind == kind]

    def has(self, kind: str, name: str) -> bool:
        return (kind, name.casefold()) in self._entries

    def find(self, kind: str, name: str, place: Location | None = None) -> Any:
        """The class of that kind and name, imported if need be."""
        if not self.has(kind, name):
            raise InputError(f"there is no {kind} {name}", suggest(name, self.names(kind), f"{kind}s"), place)
        target = self._entries[kind, name.casefold()][1]
        if isinstance(target, str):
            module, _, attribute = target.partition(":")
            return getattr(importlib.import_module(module), attribute)
        return target

    def _add(self, plugin: ModuleType | type[Extension]) -> None:
        if isinstance(plugin, type):
            self._enter(plugin._kind, plugin.name, plugin)
        elif hasattr(plugin, "PROVIDES") or hasattr(plugin, "PROVIDES_BY_DEFAULT"):
            for kind, name, target in _listed(plugin, "PROVIDES"):
                self._enter(kind, name, target)
            for kind, name, target in _listed(plugin, "PROVIDES_BY_DEFAULT"):
                if not self.has(kind, name):
                    self._enter(kind, name, target)
                    self._defaults.add((kind, name.casefold()))
        else:
            for value in vars(plugin).values():
                is_own = isinstance(value, type) and value.__module__.startswith(plugin.__name__)
                if is_own and issubclass(value, Extension) and "name" in vars(value):
                    self._add(value)

    def _enter(self, kind: str, name: str, target: type[Extension] | str) -> None:
        if (key := (kind, name.casefold())) in self._defaults:
            self._defaults.remove(key)
            del self._entries[key]
        if self._entries.setdefault(key, (name, target))[1] != target:
            raise InputError(f"two plug-ins define the {kind} {name}", "Give one of them another name.")


def _listed(plugin: ModuleType, table: str) -> Iterator[tuple[str, str, str]]:
    for kind, targets in getattr(plugin, table, {}).items():
        for name, target in targets.items():
            yield kind, name, plugin.__name__ + target if target[0] == "." else target


@functools.cache
def installed() -> Registry:
    """What the installed packages provide, this one's own library among them."""
    from importlib.metadata import entry_points

    registry = Registry()
    for entry in entry_points(group="tcgen.plugins"):
        try:
            plugin = entry.load()
        except Exception as error:
            cause = f"the installed plug-in {entry.value} does not load: {error}"
            raise InputError(cause, "Repair or uninstall its package.") from error
        registry._add(plugin)
    return registry


def _import_file(path: Path) -> ModuleType:
    name = f"{FILE_PREFIX}{path.stem}_{abs(hash(path.resolve())):x}"
    spec = importlib.util.spec_from_file_location(name, path)
    if not path.is_file() or spec is None or spec.loader is None:
        raise InputError("there is no such Python file", "Check the plug-in's path.", Location(str(path)))
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except Exception as error:
        line = getattr(error, "lineno", 0)  # a syntax error has no frame in the file
        raise fault_of(error) or _fault(error, Location(str(path), line or 0)) from error
    return module


def fault_of(error: Exception) -> InputError | None:
    """The refusal for an exception that came from, or through, the code of a plug-in file."""
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        if frame.f_globals.get("__name__", "").startswith(FILE_PREFIX):
            return _fault(error, Location(frame.f_code.co_filename, line))
    return None


def _fault(error: Exception, place: Location) -> InputError:
    return InputError(f"the plug-in fails: {type(error).__name__}: {error}", "Correct that line.", place)
