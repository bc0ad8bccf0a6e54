"""Looking names up: by their exact spelling, or else by the only one that differs in letter case alone."""

from collections.abc import Iterator
from typing import Generic, TypeVar

from tcgen._base.errors import InputError, Location, suggest

_T = TypeVar("_T")


class Names(Generic[_T]):
    """Named things of one kind, such as "node", in the order of their declaration."""

    def __init__(self, kind: str) -> None:
        self._kind = kind
        self._exact: dict[str, _T] = {}
        self._folded: dict[str, list[str]] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._exact)

    def __len__(self) -> int:
        return len(self._exact)

    def values(self) -> list[_T]:
        return list(self._exact.values())

    def add(self, name: str, item: _T, place: Location | None = None) -> None:
        if name in self._exact:
            raise InputError(f"the {self._kind} {name} is declared twice", "Rename or remove one.", place)
        self._exact[name] = item
        self._folded.setdefault(name.casefold(), []).append(name)

    def exactly(self, name: str) -> _T | None:
        return self._exact.get(name)

    def get(self, name: str) -> _T | None:
        if name in self._exact:
            return self._exact[name]
        spellings = self._folded.get(name.casefold(), [])
        return self._exact[spellings[0]] if len(spellings) == 1 else None

    def find(self, name: str, place: Location | None = None) -> _T:
        item = self.get(name)
        if item is None:
            plural = self._kind + ("es" if self._kind.endswith("s") else "s")
            raise InputError(f"there is no {self._kind} {name}", suggest(name, self._exact, plural), place)
        return item
