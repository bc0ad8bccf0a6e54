"""Long-run measures and their proved intervals, from a model to a result."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from exact_chains import RATES, edge_lists, exact_long_run
from hypothesis import given, reject, settings
from hypothesis import strategies as st
from small_models import birth_death, transition

import tcgen
from tcgen._base import memory
from tcgen._base.errors import InputError, LimitError, NotConvergedError
from tcgen._methods.dispatch import solve
from tcgen._methods.options import Options
from tcgen._model.expr import Component, as_expr, call, total, where
from tcgen._model.model import Measure, Model, Reward
from tcgen._model.updates import Count, Counter
from tcgen._problem.problem import Problem
from tcgen.solvers.markov._long_run import long_run
from tcgen.solvers.markov._steady import choice

RING = "Q[i in 1..6]: station ( mu = 1 + i / 4  t[Q[i % 6 + 1]] = 1 )  Initialize: ( Q[1].Length = 17 )"


def solved(model, **options):
    return solve(Problem.of(model), "ctmc", Options(**options))


def network(text, **options):
    return tcgen.load("m.qn", text=text).solve("ctmc", **options)


def holds(value, exact):
    return value.interval == "bound" and Fraction(value.low) <= exact <= Fraction(value.high)


def measured(model, **rewards):
    return replace(model, measures=tuple(Measure(name, Reward(as_expr(r))) for name, r in rewards.items()))


@settings(max_examples=120)
@given(edge_lists(), st.data())
def test_the_exact_rational_answer_is_never_outside_an_interval(chain, data):
    size, edges = chain
    x, fired = Component("x", 0, size - 1), Counter("fired")
    classes = [transition(x == source, float(rate), {x: as_expr(target)}) for source, target, rate in edges]
    classes[::2] = [replace(each, update=(*each.update, Count(fired, as_expr(1)))) for each in classes[::2]]
    gains = data.draw(st.lists(RATES, min_size=size, max_size=size))
    cost = data.draw(RATES)
    gain = total(where(x == state, float(amount), 0) for state, amount in enumerate(gains))
    measures = [Measure(f"p{state}", Reward(where(x == state, 1, 0))) for state in range(size)]
    measures += [
        Measure("profit", Reward(gain - float(cost) * x)),
        Measure("flow", Reward(counters=(fired,))),
    ]
    measures += [Measure("ratio", Reward(gain), Reward(counters=(fired,)))]
    result = solved(Model("random", (x,), (0,), tuple(classes), tuple(measures)))

    law = exact_long_run(size, edges)
    gained = sum(p * amount for p, amount in zip(law, gains, strict=True))
    flow = sum(law[source] * rate for source, _, rate in edges[::2])
    assert holds(result["profit"], gained - cost * sum(state * p for state, p in enumerate(law)))
    exact = {f"p{state}": p for state, p in enumerate(law)} | {"flow": flow}
    for name, value in (exact | ({"ratio": gained / flow} if flow else {})).items():
        assert holds(result[name], value)
        assert result[name].high - result[name].low <= 1e-10 * value
    assert flow or result["ratio"].value is None


@settings(max_examples=40)
@given(edge_lists(), st.sampled_from(["lu", "krylov", "multilevel"]), st.sampled_from([1e-3, 1e-14]))
def test_nor_is_it_outside_the_interval_of_an_iteration(chain, algorithm, tolerance):
    size, edges = chain
    x = Component("x", 0, size - 1)
    classes = [transition(x == source, float(rate), {x: as_expr(target)}) for source, target, rate in edges]
    model = measured(Model("random", (x,), (0,), tuple(classes)), **{f"p{k}": x == k for k in range(size)})
    try:
        result = solved(model, tolerance=tolerance, settings={"algorithm": algorithm})
    except NotConvergedError:
        reject()
    assert all(map(holds, result.measures, exact_long_run(size, edges)))


@pytest.mark.parametrize("algorithm", ["auto", "gth", "lu", "gauss-seidel", "krylov", "multilevel"])
def test_a_loss_of_1e_minus_90_has_a_tight_bound(algorithm):
    result = network("Q: MM1_loss ( lambda = 1  mu = 2  nu = 300 )", algorithm=algorithm)
    loss = Fraction(1, 2**301 - 1)
    assert holds(result["Q.loss_rate"], loss) and result["Q.loss_rate"].value == pytest.approx(loss, 1e-6, 0)
    assert holds(result["Q.response_time"], (1 - 301 * loss) / (1 - loss))
    assert algorithm in ("auto", result.details["algorithm"]) and not result.warnings


def test_a_large_chain_is_iterated_and_agrees_with_its_product_form():
    result, reference = network(RING), tcgen.load("m.qn", text=RING).solve("mva")
    assert result.details["algorithm"] == "krylov" and not result.warnings
    assert result.probabilities.shape == (26334,) and result.probabilities.sum() == pytest.approx(1)
    for key in (f"Q[{i}].{name}" for i in range(1, 7) for name in ("length", "throughput", "response_time")):
        value = result[key]
        assert value.low <= reference[key].value <= value.high <= value.low * (1 + 1e-6)


def test_a_tolerance_finer_than_a_rounding_for_each_state_is_met():
    """The ring's throughput is a ratio of two normalising constants."""
    constants = [Fraction(1)] + [Fraction(0)] * 17
    for station in range(1, 7):
        for jobs in range(1, 18):
            constants[jobs] += constants[jobs - 1] / (1 + Fraction(station, 4))
    result = network(RING, tolerance=3e-11)
    assert holds(result["Q[3].throughput"], constants[16] / constants[17]) and not result.warnings


def test_the_rows_of_a_huge_chain_are_freed_unless_the_user_holds_them(monkeypatch):
    roomy = network(RING)
    monkeypatch.setattr(choice, "_MOST_KEPT", 0)
    system = tcgen.load("m.qn", text=RING)
    lean = system.solve("ctmc")
    assert (lean.measures, lean.transitions) == (roomy.measures, roomy.transitions)
    assert system._problem.generated is None
    chain = system.generate()
    assert system.solve("ctmc").measures == roomy.measures
    assert abs(lean.probabilities @ system._problem.generated.generator()).max() < 1e-12
    assert chain.transitions == roomy.transitions


def test_a_chain_that_is_generated_but_cannot_be_solved_in_memory_is_solved_without_it(monkeypatch):
    problem = tcgen.load("m.qn", text=RING)._problem
    size = problem.space().size
    monkeypatch.setattr(memory, "fits", lambda wanted: wanted < 40 * size)
    with pytest.raises(LimitError, match="solving 26,334 states needs"):
        solve(problem, "ctmc", Options(settings={"algorithm": "krylov"}))
    assert solve(problem, "ctmc").details["algorithm"] == "matrix-free"


def test_a_small_model_needs_no_kernel_of_the_solver():
    script = """if True:
        import sys, tcgen
        for rest in ("lambda = 1  nu = 500 )", ")  Initialize: ( Q.Length = 3 )"):
            tcgen.load("m.qn", text="Q: station ( mu = 2 " + rest).solve("ctmc")
        own = [vars(m) for name, m in sys.modules.items() if "._steady." in name or "_space.graph" in name]
        print([name for each in own for name, f in each.items() if getattr(f, "signatures", None)])
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"


def test_what_underflows_gets_an_interval_from_zero_and_a_warning():
    result = network("Q: MM1_loss ( lambda = 1  mu = 10  nu = 400 )")
    assert result["Q.loss_rate"].low == 0 and 0 < result["Q.loss_rate"].high < 1e-299
    assert "Q.loss_rate" in result.warnings[0] and "could not be proved" in result.warnings[0]


def test_zeros_and_constants_are_exact_and_undefined_values_are_null():
    model = birth_death(1, 2, 5)
    (x,) = model.components
    result = solved(
        measured(model, zero=x * x == 3, one=x * x != 3, pole=1 / x, log=call("log", x - 1), fine=x)
    )
    assert [(v.value, v.low, v.high) for v in result.measures[:4]] == [
        (0, 0, 0),
        (1, 1, 1),
        *[(None,) * 3] * 2,
    ]
    assert holds(result["fine"], Fraction(57, 63))
    assert len(result.warnings) == 1 and "pole, log" in result.warnings[0] and "x = 0" in result.warnings[0]


def test_a_pole_in_a_state_that_is_left_for_good_does_no_harm():
    x = Component("x", 0, 2)
    classes = (transition(x < 2, 1, {x: x + 1}), transition(x == 2, 1, {x: x - 1}))
    result = solved(measured(Model("m", (x,), (0,), classes), inverse=1 / x))
    assert holds(result["inverse"], Fraction(3, 4)) and not result.warnings
    assert result.probabilities.tolist() == [0, 0.5, 0.5]


def test_cancelling_terms_widen_the_interval():
    model = birth_death(1, 1, 2)
    (x,) = model.components
    result = solved(measured(model, lost=total([1e15 * x, 0.1 * x, -1e15 * x]), balance=x - 1))
    assert holds(result["lost"], Fraction(1, 10)) and holds(result["balance"], 0)
    assert "lost, balance could not be proved" in result.warnings[0]


def test_what_routing_leaves_short_of_one_keeps_its_relative_accuracy():
    result = network("Q: station ( lambda = 1e-8  mu = 2  nu = 1  t[Q] = 0.99999999 )")
    assert holds(result["Q.length"], Fraction(1, 3))


def test_hundreds_of_measures():
    model = birth_death(1, 2, 400)
    (x,) = model.components
    result = solved(
        measured(model, **{f"p{k}": x == k for k in range(401)}), settings={"algorithm": "krylov"}
    )
    assert all(holds(result[f"p{k}"], Fraction(2 ** (400 - k), 2**401 - 1)) for k in range(401))
    assert not result.warnings


@pytest.mark.parametrize("algorithm", ["auto", "gauss-seidel", "krylov", "multilevel", "lu"])
def test_a_periodic_chain_gives_its_time_average(algorithm):
    x = Component("x", 0, 249)
    model = Model("ring", (x,), (0,), (transition(True, 1, {x: (x + 1) % 250}),), discrete=True)
    assert holds(solved(measured(model, mean=x), settings={"algorithm": algorithm})["mean"], Fraction(249, 2))


@pytest.mark.parametrize("algorithm", ["auto", "krylov"])
def test_the_ruin_of_a_gambler(algorithm):
    x = Component("x", 0, 100)
    playing = (x > 0) & (x < 100)
    model = Model(
        "ruin", (x,), (10,), (transition(playing, 1, {x: x + 1}), transition(playing, 2, {x: x - 1}))
    )
    result = solved(measured(model, rich=x == 100), settings={"algorithm": algorithm})
    chance = Fraction(2**10 - 1, 2**100 - 1)
    assert holds(result["rich"], chance) and result["rich"].value == pytest.approx(chance, 1e-6, 0)
    assert len(result.warnings) == 1 and "deadlock" in result.warnings[0] and "10 steps" in result.warnings[0]


def test_chances_of_absorption_hold_when_it_takes_longer_than_any_double():
    x, end = Component("x", 0, 500), Component("end", 0, 2)
    classes = [
        transition((x < 500) & (end == 0), 1, {x: x + 1}),
        transition((x > 0) & (end == 0), 9, {x: x - 1}),
    ]
    classes += [transition((x == 500) & (end == 0), k, {end: as_expr(k)}) for k in (1, 2)]
    result = solved(measured(Model("m", (x, end), (0, 0), tuple(classes)), second=end == 2))
    assert holds(result["second"], Fraction(2, 3)) and result["second"].high < 0.6666667
    assert "501 steps" in result.warnings[0] and "..." in result.warnings[0]


def test_several_closed_classes_are_named_as_such():
    x, y = Component("x", 0, 2), Component("y", 0, 1)
    classes = [transition(x == 0, k, {x: as_expr(k)}) for k in (1, 2)]
    classes += [transition((x > 0) & (y == 0), x, {y: y + 1}), transition(y == 1, 1, {y: y - 1})]
    result = solved(measured(Model("m", (x, y), (0, 0), tuple(classes)), on=y))
    assert holds(result["on"], Fraction(1, 6) + Fraction(4, 9)) and "2 closed classes" in result.warnings[0]


CYCLE = """
A: station ( lambda = 1  mu = 2  nu = 1  blocking = BAS  t[B] = 0.5 )
B: station ( mu = 1  nu = 1  blocking = BAS  t[A] = 0.5 )
"""


@pytest.mark.parametrize("others", ["", "Free: station ( lambda = 1  mu = 2  nu = 3 )"])
def test_a_deadlock_names_its_nodes_and_a_shortest_path(others):
    result = network(CYCLE + others)
    assert result.warnings[0].startswith("deadlock: jobs are stuck for ever at A, B. ")
    assert "5 steps (A: arrival; " in result.warnings[0]
    assert (result["A.length"].low, result["A.throughput"].high, result["A.response_time"].value) == (
        1,
        0,
        None,
    )


def test_a_drained_network_is_no_deadlock():
    result = network("Q: station ( mu = 1 )  Initialize: ( Q.Length = 3 )")
    assert len(result.warnings) == 1 and "drained" in result.warnings[0] and "3 steps" in result.warnings[0]
    assert "deadlock" not in result.warnings[0] and result["Q.length"].high == 0


def test_jobs_that_circle_in_one_state_are_not_stuck():
    result = network("Q: station ( mu = 2  t[Q] = 1 )  Initialize: ( Q.Length = 3 )")
    assert not result.warnings and holds(result["Q.response_time"], Fraction(3, 2))


@pytest.mark.parametrize(("birth", "algorithm"), [(1, "auto"), (1, "krylov"), (2**40, "auto")])
def test_the_distribution_and_variance_of_a_length(birth, algorithm):
    result = solved(birth_death(birth, 4, 20), distributions=True, settings={"algorithm": algorithm})
    law = [Fraction(birth, 4) ** k for k in range(21)]
    law = [p / sum(law) for p in law]
    (curve,) = result.curves
    assert curve.x == list(range(21)) and curve.y == pytest.approx(law, rel=1e-6, abs=0)
    assert all(map(holds, curve.values(), law))
    mean = sum(k * p for k, p in enumerate(law))
    assert holds(result["length_variance"], sum((k - mean) ** 2 * p for k, p in enumerate(law)))
    assert not result.warnings


def test_without_bounds_the_values_are_the_same():
    plain = solved(birth_death(1, 2, 5), bounds=False, distributions=True)
    assert (plain["length"].interval, plain["length"].low, plain.curves[0].low) == ("none", None, None)
    assert plain["length"].value == pytest.approx(57 / 63, rel=1e-14)


def test_a_given_vector_is_reported_with_an_interval_that_also_holds_the_truth():
    problem = Problem.of(birth_death(1, 1, 1))
    result = long_run(problem, problem.space(), Options(), np.array([0.4, 0.6]))
    assert result["length"].value == 0.6 and holds(result["length"], Fraction(1, 2)) and result.warnings


def test_a_misspelt_algorithm_is_refused_before_the_chain_is_generated():
    with pytest.raises(InputError, match="Did you mean krylov"):
        solved(birth_death(1, 2, None), settings={"algorithm": "krilov"})
