"""Finding the members of a model that can trade places.

Names and owners only propose members. Two are alike if they start alike, and swapping their components in
every guard, rate and update gives the same classes again. Swaps that share a member generate all
permutations, so each member is compared with just one other.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeAlias

from ..expr import Component
from ..model import Model
from ..rules import rules_of
from ..transitions import Product, TransitionClass
from .forms import Forms, Member

#: Members of which any permutation is a symmetry.
Family: TypeAlias = tuple[Member, ...]

#: A member is compared with at most so many groups, so that a model without symmetry costs little.
_GROUPS = 6
_INDEX = re.compile(r"\d+")


def families_of(model: Model) -> list[Family]:
    """Return families that share no component. A symmetry may be missed, but none is assumed."""
    families: list[Family] = []
    free, classes = list(model.components), None
    for propose in (_by_owner, _by_name, _by_first_index, _by_last_index):
        for members in list(propose(free)):
            for group in _grouped(members, lambda each: tuple(_start(model, c) for c in each)):
                classes = classes or _Classes(model)
                for candidates in _grouped(group, classes.shape):
                    families += split(candidates, classes.are_alike)
        taken = {component for family in families for member in family for component in member}
        free = [each for each in free if each not in taken]
    return families


def split(members: Iterable[Member], are_alike: Callable[[Member, Member], bool]) -> list[Family]:
    """Return the groups of two or more members under an equivalence."""
    groups: list[list[Member]] = []
    for member in members:
        recent = range(len(groups))[::-1][:_GROUPS]
        at = next((at for at in recent if are_alike(groups[at][0], member)), None)
        groups.append([] if at is None else groups.pop(at))
        groups[-1].append(member)
    return [tuple(group) for group in groups if len(group) > 1]


class _Classes:
    """The forms of a model's transition classes and refusals, with how often each occurs."""

    def __init__(self, model: Model) -> None:
        forms = self._forms = Forms(model.components)
        self._counts = Counter(forms.node("refusal", [forms.of(each.when)]) for each in model.refusals)
        self._writers: dict[Component, list[int]] = defaultdict(list)
        for rule in rules_of(model.classes):
            if isinstance(rule, Product):
                factors = [
                    forms.node("factor", map(self._form, each), commutes=True) for each in rule.factors
                ]
                self._counts[forms.node("product", factors, commutes=True)] += 1
            else:
                self._counts[self._form(rule)] += 1

    def _form(self, transition: TransitionClass) -> int:
        forms, values = self._forms, transition.effect.values
        steps = [forms.node("assign", map(forms.of, pair)) for pair in values.items()]
        parts = map(forms.of, (transition.guard, transition.rate, transition.effect.refused))
        number = forms.node("class", [*parts, forms.node("update", steps, commutes=True)])
        for component in values:
            self._writers[component].append(forms.shapes[number])
        return number

    def shape(self, member: Member) -> Hashable:
        """Return something that like members have in common, and most others do not."""
        return tuple(sum(self._writers[each]) for each in member)

    def are_alike(self, first: Member, second: Member) -> bool:
        changed, counts = self._forms.swapped(first, second), self._counts
        return all(counts[old] == counts[new] for old, new in changed.items() if old in counts)


def _start(model: Model, component: Component) -> Hashable:
    return component.low, component.high, component.capped, model.initial[model.position[component]]


def _grouped(members: Iterable[Member], key: Callable[[Member], Hashable]) -> list[list[Member]]:
    groups = defaultdict(list)
    for member in members:
        groups[key(member)].append(member)
    return [group for group in groups.values() if len(group) > 1]


def _by_owner(components: Sequence[Component]) -> Iterator[list[Member]]:
    """Nodes and modules, whatever their names."""
    owned = defaultdict(list)
    for each in components:
        owned[each.owner].append(each)
    yield [tuple(each) for each in owned.values()]


def _by_name(components: Sequence[Component]) -> Iterator[list[Member]]:
    """Single components whose names differ in one number."""
    return ([(each,) for each in row.values()] for row in _indexed(components, -1))


def _by_first_index(components: Sequence[Component]) -> Iterator[list[Member]]:
    """All that has the same index, as a server and its own disk have."""
    return _joined(_indexed(components, 0))


def _by_last_index(components: Sequence[Component]) -> Iterator[list[Member]]:
    """The same for an index such as that of a job class."""
    return _joined(_indexed(components, -1))


def _indexed(components: Sequence[Component], which: int) -> Iterable[dict[str, Component]]:
    """Return, for each name with one of its numbers left open, the components by that number."""
    rows: dict[tuple[str, str], dict[str, Component]] = defaultdict(dict)
    for each in components:
        if found := list(_INDEX.finditer(each.name)):
            index = found[which]
            rows[each.name[: index.start()], each.name[index.end() :]][index[0]] = each
    return rows.values()


def _joined(rows: Iterable[dict[str, Component]]) -> Iterator[list[Member]]:
    together = defaultdict(list)
    for row in rows:
        together[frozenset(row)].append(row)
    for own in together.values():
        yield [tuple(row[index] for row in own) for index in own[0]]
