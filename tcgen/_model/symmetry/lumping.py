"""The lumped model: one state for each orbit, and measures that are the same throughout an orbit.

The classes and the initial state are symmetric, so the states of an orbit are equally likely at every time.
A reward of one member may thus be replaced by its mean over the family. Source: Kwiatkowska, Norman and
Parker, "Symmetry Reduction for Probabilistic Model Checking", for the sorted representatives.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields

from ..expr import Expr, total
from ..model import Model, Reward, rewards_of
from ..trees import substitute
from .families import Family, families_of, split
from .forms import Forms, Member


@dataclass(frozen=True, eq=False)
class LumpedModel(Model):
    """A model whose chain has only the states in which the members of each of the `families` are sorted."""

    families: tuple[Family, ...] = ()
    means: Mapping[Reward, Expr] = field(default_factory=dict)

    def reward_rate(self, reward: Reward) -> Expr:
        """Return the mean of a measure's reward over the orbit of a state."""
        return self.means[reward]


def lumped(model: Model) -> LumpedModel | None:
    """Return the model with its like members lumped, or None if it has none."""
    if not (families := families_of(model)):
        return None
    rates = rewards_of(model)
    rewards = _Rewards(model, rates.values())
    if not (families := rewards.allow(families)):
        return None
    means = {form: mean for family in families for form, mean in rewards.means(family).items()}
    return LumpedModel(
        **{each.name: getattr(model, each.name) for each in fields(Model)},
        families=tuple(families),
        means={reward: means.get(rewards.forms.of(rate), rate) for reward, rate in rates.items()},
    )


class _Rewards:
    """What swaps do to the rewards. One belongs to a member if all swaps of the others leave it alone."""

    def __init__(self, model: Model, rates: Iterable[Expr]) -> None:
        self.forms = Forms(model.components)
        self._rates = {self.forms.of(each): each for each in rates}
        self._images: dict[tuple[int, int], dict[int, int]] = {}

    def _swapped(self, first: Member, second: Member) -> dict[int, int]:
        if (key := (id(first), id(second))) not in self._images:
            changed = self.forms.swapped(first, second)
            self._images[key] = {old: new for old, new in changed.items() if old in self._rates}
        return self._images[key]

    def _partners(self, family: Family, centre: int) -> dict[int, list[int]]:
        """Return for each reward the members that change it by trading places with the one at `centre`."""
        partners = defaultdict(list)
        for at, member in enumerate(family):
            for form in self._swapped(family[centre], member) if at != centre else ():
                partners[form].append(at)
        return partners

    def _owners(self, family: Family) -> dict[int, int | None]:
        """Return for each reward that is not symmetric the member that it belongs to, if there is one."""
        second = self._partners(family, 1)
        return {
            form: partners[0] if len(partners) == 1 else 0 if second.get(form) == [0] else None
            for form, partners in self._partners(family, 0).items()
        }

    def allow(self, families: list[Family]) -> list[Family]:
        """Split the families until each reward is symmetric, except in at most one member."""
        waiting, done = sorted(families, key=len), []
        owned: set[int] = set()
        while waiting:
            owners = self._owners(family := waiting.pop())
            if telling := {form for form, owner in owners.items() if owner is None or form in owned}:
                waiting += self._split(family, telling)
            else:
                done.append(family)
                owned.update(owners)
        return done

    def _split(self, family: Family, telling: set[int]) -> list[Family]:
        return split(family, lambda first, second: telling.isdisjoint(self._swapped(first, second)))

    def means(self, family: Family) -> dict[int, Expr]:
        """Return the mean over the family of each reward that belongs to a member."""
        orbits: dict[int, dict[int, int]] = defaultdict(dict)
        for form, owner in self._owners(family).items():
            assert owner is not None
            orbits[self._swapped(family[0], family[owner])[form] if owner else form][owner] = form
        means: dict[int, Expr] = {}
        for orbit in orbits.values():
            owner, form = next(iter(orbit.items()))
            terms = (
                self._rates[orbit[at]] if at in orbit else _traded(self._rates[form], family[owner], member)
                for at, member in enumerate(family)
            )
            means |= dict.fromkeys(orbit.values(), total(terms) / len(family))
        return means


def _traded(expr: Expr, first: Member, second: Member) -> Expr:
    return substitute(expr, dict(zip(first + second, second + first, strict=True)))
