"""Telling the size of a state space, and what makes it infinite, without listing it."""

import pytest
from combinations import combination
from networks import load

import tcgen
from tcgen._base.errors import UnboundedError
from tcgen._base.examples import example_texts
from tcgen._kernels.successors import compile_successors
from tcgen._space.diagram.saturation import Saturation
from tcgen._space.explore import explore
from tcgen._space.prefix import first_states
from tcgen._space.truncation import unbounded_components
from tcgen._space.walks import Walks

QUEUES = "Q[i in 1..{}]: station ( lambda = 1  mu = 2  nu = 9 )"


def saturated(model, most=2**60, slices=(2**24,)):
    diagram = Saturation(model, most, 2**24)
    for work in slices:
        diagram.work_until(work)
    return diagram


@pytest.mark.parametrize(
    ("cards", "states"), [(3, 58_400), (10, 1_005_927_208), (50, 10_425_941_194_901_336)]
)
def test_the_diagram_has_the_published_counts_of_kanban(cards, states):
    model = tcgen.load("k.qn", {"cards": cards}, text=example_texts()["kanban.qn"])._problem.model
    assert saturated(model).states == states
    assert saturated(model, states - 1).exceeded
    assert not saturated(model, states).exceeded


@pytest.mark.parametrize("seed", range(25))
def test_the_diagram_counts_what_the_search_lists_even_if_it_is_paused(seed):
    model = load(str(combination(seed)))._problem.model
    diagram = saturated(model, 200_000, [500, 5000, 2**24])
    if diagram.exceeded:
        with pytest.raises(tcgen.LimitError):
            explore(model, 200_000)
    else:
        assert diagram.states == explore(model).size


@pytest.mark.parametrize(("queues", "most", "exceeds"), [(30, 10**6, True), (4, 10**4, False)])
def test_random_walks_tell_a_hopeless_size_but_never_refute_the_true_one(queues, most, exceeds):
    found = first_states(load(QUEUES.format(queues))._problem.model, 3000)[0]
    walks = Walks(most, compile_successors(found.model, found.layout), found)
    walks.work_until(10**10)
    assert walks.exceeded is exceeds


@pytest.mark.parametrize(
    ("text", "count"),
    [
        ("Q: station ( arrival = erlang(k = 24, mean = 1)  mu = 2 )", 1),
        ("Q: station ( arrival = erlang(k = 150, mean = 1)  service = erlang(k = 100, mean = 0.5) )", 1),
        ("In: M_arrival ( lambda = 1  t[R] = 1 )  R: shortest_queue_router ( t[Q[i in 1..2]] = 1 )"
         "  Q[i in 1..2]: station ( mu = 1 )", 2),
        ("In: M_arrival ( lambda = 1  t[R] = 1 )  R: shortest_queue_router ( t[Q[i in 1..20]] = 1 )"
         "  Q[i in 1..20]: station ( mu = 1 )", 20),
        ("Q[i in 1..6]: station ( arrival = erlang(k = 12, mean = 1)  mu = 2 )", 6),
    ],
)  # fmt: skip
def test_what_is_unbounded_is_found_from_the_classes(text, count):
    model = load(text)._problem.model
    with pytest.raises(UnboundedError):
        explore(model, 100_000)
    assert len(unbounded_components(model)) == count


@pytest.mark.parametrize("guard", ["X < 3000", "X - Y < 2 and Y < 2000", "X * X < 5000 + Y"])
def test_a_bound_that_only_a_guard_keeps_is_not_taken_for_growth(guard):
    text = f"""X: component ( )  Y: component ( )
    Up: transition ( rate = 1  guard = {guard}  set[X] = X + 1 )
    After: transition ( rate = 1  guard = Y < X and Y < 2500 and X - Y < 3  set[Y] = Y + 1 )"""
    assert explore(load(text)._problem.model).size > 200
