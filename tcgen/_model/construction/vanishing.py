"""Removing immediate classes from a model, so that no solver meets a vanishing state.

Each timed class becomes one class for each tangible end of its graph of immediate firings (cascades.py). Its
rate is multiplied by the probability of that end, and it counts the expected immediate firings.

This is the elimination of vanishing markings in Ajmone Marsan, Conte and Balbo, "A class of generalized
stochastic Petri nets", done on expressions in place of states.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from tcgen._base.errors import OutgrownError
from tcgen._numerics.graphs import forward_order

from ..expr import FALSE, ONE, TRUE, ZERO, Component, Expr, any_of, as_expr, total, where
from ..interpreter import fire
from ..model import Model
from ..transitions import TransitionClass
from ..trees import substitute
from ..updates import Assign, Count, Effect, Refuse, Statement, simultaneous
from .cascades import Cascades, Immediate, Vertex

_TRAP_REMEDY = "Let a timed transition break the cycle."
LONG_RUN_REMEDY = "If they never end, let a timed transition break the cycle; else use `tcgen simulate`."


def eliminate(model: Model, immediates: Sequence[Immediate], room: int) -> Model:
    """Return the model in tangible states only.

    A run of immediate firings that is longer than `room` allows raises `OutgrownError`.
    """
    cascades = Cascades(immediates)
    deepest = len(immediates) + room // 15
    classes = tuple(
        new for each in model.classes for new in _expand(each, cascades.after(each, deepest), immediates)
    )

    begin = tuple(Assign(c, as_expr(value)) for c, value in zip(model.components, model.initial, strict=True))
    start = TransitionClass("the start", "", TRUE, begin, ONE, immediates[0].transition.place)
    starts = list(_expand(start, cascades.after(start, 2000, from_tangible=False), immediates))
    firings = [firing for each in starts if (firing := fire(model, model.initial, each))]
    if len(firings) == 1:
        return replace(model, classes=classes, initial=firings[0].target)
    # A model has one initial state, so a random start needs a state of its own, which it leaves for good.
    waiting = Component("(starting)", 0, 1, flag=True)
    classes = tuple(replace(each, guard=each.guard & (waiting == 0)) for each in classes)
    classes += tuple(
        replace(s, guard=s.guard & (waiting > 0), update=(*s.update, Assign(waiting, ZERO))) for s in starts
    )
    reason = "immediate transitions choose the first tangible marking at random"
    return replace(
        model,
        components=(*model.components, waiting),
        initial=(*model.initial, 1),
        classes=classes,
        long_run_only=reason,
    )


def _expand(
    timed: TransitionClass, root: Vertex, immediates: Sequence[Immediate]
) -> Iterator[TransitionClass]:
    if root.vanishing is FALSE:
        yield timed
        return
    order = forward_order([root], lambda vertex: [target for _, target in vertex.moves.values()])
    chances = {vertex: _chances(vertex, immediates) for vertex in order}
    visits, traps = _visits(order, chances)

    counts, refusals = dict(timed.effect.counts), _refusals(timed, {}, TRUE)
    for vertex in order:
        reached = visits[vertex] > 0
        names = ", ".join(
            sorted({immediates[number].transition.owner for number in (*vertex.moves, *vertex.cut)})
        )
        place = next((immediates[number].transition.place for number in (*vertex.moves, *vertex.cut)), None)
        if vertex in traps:
            cause = f"{names} can fire for ever without time passing (a timeless trap) after {timed.title}"
            refusals.append(Refuse(traps[vertex], cause, _TRAP_REMEDY, place))
        if vertex.cut:
            cause = f"{names} can fire more than {vertex.depth} times in one instant, a chain's limit"
            refusals.append(
                Refuse(reached & any_of(vertex.cut.values()), cause, LONG_RUN_REMEDY, place, OutgrownError)
            )
        for number, chance in chances[vertex].items():
            fired, each = _times(visits[vertex], chance), immediates[number].transition
            refusals += _refusals(each, vertex.store, fired > 0)
            bad = reached & substitute(each.guard & each.bad_rate, vertex.store)
            refusals.append(
                Refuse(bad, f"{each.owner} has a negative or infinite weight", "Correct it.", each.place)
            )
            for counter, amount in each.effect.counts.items():
                counts[counter] = counts.get(counter, ZERO) + _times(fired, substitute(amount, vertex.store))
    if refusals := [refusal for refusal in refusals if refusal.when is not FALSE]:
        yield replace(timed, guard=timed.guard & any_of(r.when for r in refusals), update=tuple(refusals))

    counting: list[Statement] = [Count(counter, amount) for counter, amount in counts.items()]
    ends = [(vertex, timed.guard & (visits[vertex] > 0) & ~vertex.vanishing) for vertex in order]
    for index, (vertex, guard) in enumerate((end for end in ends if end[1] is not FALSE), 1):
        rate = timed.rate if _condition_of(visits[vertex]) is not None else timed.rate * visits[vertex]
        update = (*counting, *simultaneous(vertex.store))
        yield replace(timed, name=f"{timed.name}, outcome {index}", guard=guard, rate=rate, update=update)


def _refusals(transition: TransitionClass, store: dict[Component, Expr], fires: Expr) -> list[Refuse]:
    """A class's own refusals, as conditions on the state before the timed firing."""
    effect, found = Effect(), []
    for statement in transition.update:
        if isinstance(statement, Refuse):
            found.append(replace(statement, when=fires & substitute(effect.before(statement.when), store)))
        effect.extend(statement)
    return found


def _chances(vertex: Vertex, immediates: Sequence[Immediate]) -> dict[int, Expr]:
    """The probability that each immediate class fires next."""
    may, weights = {}, {}
    for number, (enabled, _) in vertex.moves.items():
        priority = immediates[number].priority
        may[number] = enabled & ~any_of(
            e for n, (e, _) in vertex.moves.items() if immediates[n].priority > priority
        )
        weights[number] = substitute(immediates[number].transition.rate, vertex.store)
    chances = {}
    for number in may:
        rivals = [n for n in may if n != number and immediates[n].priority == immediates[number].priority]
        whole = weights[number] + total(where(may[n] is may[number] or may[n], weights[n], 0) for n in rivals)
        chances[number] = where(may[number], weights[number] / whole if rivals else 1, 0)
    return chances


def _visits(
    order: list[Vertex], chances: dict[Vertex, dict[int, Expr]]
) -> tuple[dict[Vertex, Expr], dict[Vertex, Expr]]:
    """The expected visits to each vertex, found without subtraction; and where a cycle has no way out."""
    flow: dict[Vertex, dict[Vertex | None, Expr]] = {}
    into: dict[Vertex, dict[Vertex, None]] = {vertex: {} for vertex in order}
    for vertex in order:
        flow[vertex] = {None: where(any_of(enabled for enabled, _ in vertex.moves.values()), 0, 1)}
        for number, (_, following) in vertex.moves.items():
            flow[vertex][following] = _plus(flow[vertex].get(following, ZERO), chances[vertex][number])
            into[following][vertex] = None
    supply = {order[0]: ONE}
    leaving: dict[Vertex, Expr] = {}
    feeding: dict[Vertex, dict[Vertex, Expr]] = {}
    for vertex in order:
        out = flow.pop(vertex)
        leaving[vertex] = ONE if out.pop(vertex, None) is None else total(out.values())
        feeding[vertex] = {source: flow[source].pop(vertex) for source in into[vertex] if source in flow}
        for target, chance in out.items():
            share = _over(chance, leaving[vertex])
            if target is not None:
                supply[target] = _plus(supply.get(target, ZERO), _times(supply.get(vertex, ZERO), share))
                into[target].update(dict.fromkeys(feeding[vertex]))
            for source, inflow in feeding[vertex].items():
                flow[source][target] = _plus(flow[source].get(target, ZERO), _times(inflow, share))
    visits: dict[Vertex, Expr] = {}
    traps: dict[Vertex, Expr] = {}
    for vertex in reversed(order):
        entries = supply.get(vertex, ZERO)
        for source, inflow in feeding[vertex].items():
            entries = _plus(entries, _times(visits[source], inflow))
        visits[vertex] = _over(entries, leaving[vertex])
        if leaving[vertex] is not ONE:
            traps[vertex] = (entries > 0) & (leaving[vertex] == 0)
    return visits, traps


def _condition_of(chance: Expr) -> Expr | None:
    """The condition, if a probability is 1 where it holds and 0 elsewhere."""
    if chance.op == "if" and chance.args[1] is ONE and chance.args[2] is ZERO:
        return chance.args[0]
    return TRUE if chance is ONE else None


def _times(a: Expr, b: Expr) -> Expr:
    if a is ZERO or b is ZERO:
        return ZERO
    first, second = _condition_of(a), _condition_of(b)
    if first is not None:
        return where(first, b, 0) if second is None else where(first & second, 1, 0)
    return a * b if second is None else where(second, a, 0)


def _plus(a: Expr, b: Expr) -> Expr:
    return b if a is ZERO else a + b


def _over(a: Expr, b: Expr) -> Expr:
    return a if b is ONE else where(b > 0, a / b, 0)
