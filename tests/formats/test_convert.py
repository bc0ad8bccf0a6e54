"""Round trips through each writer."""

import runpy
from importlib.resources import files
from pathlib import Path

import numpy as np
import pytest
import timed_models
from hypothesis import assume, given, settings
from jmva_files import jmva
from job_level import networks, text_of
from networks import load, long_run

import tcgen
from tcgen._base.plugins import installed
from tcgen._io.conversion import convert
from tcgen._model.interpreter import firings, value_in
from tcgen._reports.listing import show_model, shown_model
from tcgen.formats.prism._writer import module as prism
from tcgen.formats.prism._writer.commands import tree_sizes

MODELS = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/suites/_node_types.py"))["MODELS"]
SPECS = files("tcgen.specs")
TRACED = 'Q: station ( arrival = trace(file = "a log.csv", column = "gap")  service = det(mean = 1) )'


def converted(system, to, **options):
    return tcgen.load(f"converted.{to}", text=convert(system._model, to, **options))


def values(system, method="mva"):
    return {each.key: each.value for each in system.solve(method)}


def test_the_models_use_every_type():
    words = " ".join([*MODELS.values(), *timed_models.MODELS.values(), TRACED]).replace("(", " ").split()
    kinds = ("node type", "interface", "distribution")
    assert {name for kind in kinds for name in installed().names(kind)} <= set(words)


# ----- .qn


@pytest.mark.parametrize("name", MODELS)
def test_qn_keeps_every_transition_class(name):
    system = load(MODELS[name])
    first, again = system._problem.model, converted(system, "qn")._problem.model
    assert show_model(again).splitlines()[1:] == show_model(first).splitlines()[1:]
    assert [(m.key, str(m.reward.state)) for m in again.measures] == [
        (m.key, str(m.reward.state)) for m in first.measures
    ]


@pytest.mark.parametrize("text", [*timed_models.MODELS.values(), TRACED])
def test_qn_keeps_every_clock_and_every_measure_of_jobs(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a log.csv").write_text("gap\n1\n2\n")
    first, again = (each._problem for each in (load(text), converted(load(text), "qn")))
    assert len({show_model(shown_model(each, timed=True)).partition("\n")[2] for each in (first, again)}) == 1
    assert [(m.measure.key, m.subject, m.number, m.factor) for m in again.description.job_measures] == [
        (m.measure.key, m.subject, m.number, m.factor) for m in first.description.job_measures
    ]


@pytest.mark.parametrize("name", ["web_shop.jmva", "order_desk.pml", "intranet.qn", "open_central_server.qn"])
def test_qn_keeps_every_measure(name):
    system = tcgen.load(str(SPECS / name))
    assert values(converted(system, "qn"), "linearizer") == pytest.approx(
        values(system, "linearizer"), rel=1e-9
    )


def test_qn_expands_submodels_and_arrays_and_says_which_parameters_it_fixed():
    system = load(
        """param n = 1
        submodel Site  export In  external Next
          In: station ( mu = 1 + In.Length  t[P] = 1 )  P: place ( nu = 2 )
          Go: timed_transition ( rate = P  input[P] = 1  t[Next] = 1 )
        end
        S[i in 1..2]: Site ( Next = Home )  Home: station ( mu = 1  t[S[i in 1..2]] = 0.5 )
        Initialize: ( Home.Length = n )  measure Far = S[1].In.Length + S[2].P""",
        n=2,
    )
    assert convert(system._model, "qn").startswith("# Converted from model.qn, with n = 2.\n")
    assert values(converted(system, "qn"), "ctmc") == pytest.approx(values(system, "ctmc"))


@pytest.mark.parametrize(
    "name", ["web server", "if", "Inf", "1st", "a.b", "Q[01]", "x # (* y", "é", "time", "(a):", "none"]
)
def test_any_name_survives(name):
    stations = [("ldstation", name, 1, {name: ("2;1", 2)}), ("delaystation", "Z", 1, {name: (1, 1)})]
    system = tcgen.load("m.jmva", text=jmva({name: 'population="2"'}, stations))
    again = converted(system, "qn")
    assert values(again) == values(converted(again, "jmva")) == pytest.approx(values(system))


# ----- .jmva

PRODUCT_FORM = """classes A, B, Web
Think: station ( servers = inf  service = erlang(k = 2, mean = 3)  t[Cpu] = 1 )
Cpu: station ( discipline = PS  servers = 2  mu[A] = 4  mu[B] = fit(mean = 0.5, scv = 3)  mu[Web] = 5
               lambda[Web] = 1  t[Disk] = 0.6  t[A -> Pool] = 0.4  t[B -> Pool] = 0.4 )
Disk: station ( mu = 6  lambda[Web] = 0.5  t[Cpu] = 0.9  t[A -> Cpu] = 1  t[B -> Cpu] = 1 )
Pool: station ( mu = 1 + Pool.Length / 2  nu = 9  t[Think] = 1 )
Initialize: ( Cpu.Length[A] = 3  Think.Length[B] = 2 )
"""
RANKED = """classes A, B, C
S: station ( discipline = HOL  mu[A] = 2  mu[B] = 3  mu[C] = 4  lambda = 0.3
             rank[A] = 2  rank[C] = 1  t[T] = 1 )
T: station ( discipline = PR  mu = 2  {} )"""
SWITCHING = """classes A, B  Q: station ( discipline = PS  mu[A] = 1  mu[B] = 4
    t[A -> Z, B] = 0.5  t[A -> Z] = 0.5  t[B -> Z, A] = 1 )
    Z: station ( servers = inf  mu = 1  t[Q] = 1 )  Initialize: ( Z.Length[A] = 3 )"""


@pytest.mark.parametrize(
    "text", [PRODUCT_FORM, RANKED.format("rank[A] = 2  rank[C] = 0")], ids=["mixed", "ranked"]
)
def test_jmva_keeps_every_measure(text):
    system = load(text)
    assert values(converted(system, "jmva")) == pytest.approx(values(system), rel=1e-9)


def test_jmva_gives_each_chain_a_class():
    system = load("Q[i in 1..2]: station ( mu = i  t[Q[i]] = 1 )  Initialize: ( Q[i in 1..2].Length = i )")
    found = values(converted(system, "jmva"))
    assert (found["Q[1].length[Class1]"], found["Q[2].throughput[Class2]"]) == pytest.approx((1, 2))


def test_jmva_merges_classes_that_switch_only_if_asked(cli, tmp_path):
    (tmp_path / "m.qn").write_text(SWITCHING + "  measure Busy = Q.Length > 0")
    done = cli("convert", tmp_path / "m.qn", tmp_path / "m.jmva", "--partial")
    assert "the classes A, B" in done.err and "the measure Busy" in done.err
    found = values(tcgen.load(tmp_path / "m.jmva"))
    assert found["Q.length[A+B]"] == pytest.approx(values(load(SWITCHING))["Q.length"])


# ----- PRISM


def assert_same_chain(problem):
    """In every state, the reference interpreter finds the same moves and the same rewards in the export."""
    export = prism.write(problem)
    ours, theirs = problem.space().model, tcgen.load("export.prism", text=export.text)._problem.model
    assert (ours.initial, ours.discrete) == (theirs.initial, theirs.discrete)

    def moves(model, state):
        rates = {}
        for firing in firings(model, state):
            if firing.target != state:
                rates[firing.target] = rates.get(firing.target, 0) + firing.rate
        return rates

    space = problem.space()
    states = [space.state(index) for index in range(space.size)]
    for state in states:
        assert moves(theirs, state) == pytest.approx(moves(ours, state), rel=1e-12)
    rewards = {measure.name: measure.reward.state for measure in theirs.measures}
    for measure in ours.measures:
        for name, reward in zip(export.measures[measure.key], (measure.reward, measure.per), strict=False):
            for state in states[:: 1 + len(states) // 6]:
                expected = value_in(ours, state, ours.reward_rate(reward))
                assert value_in(theirs, state, rewards[name]) == pytest.approx(expected, abs=1e-12), (
                    measure.key
                )


@pytest.mark.parametrize("name", MODELS)
def test_prism_keeps_the_chain_and_its_rewards(name):
    assert_same_chain(load(MODELS[name])._problem)


@settings(max_examples=8)
@given(networks())
def test_prism_keeps_the_chain_of_random_stations(stations):
    problem = load(text_of(stations))._problem
    try:
        problem.space(max_states=60)
    except tcgen.LimitError:
        assume(False)
    assert_same_chain(problem)


@pytest.mark.parametrize("name", ["repair.sm", "retransmit.pm"])
def test_prism_keeps_a_prism_model(name):
    assert_same_chain(tcgen.load(str(SPECS / name))._problem)


def test_prism_rewards_give_the_closed_form():
    space = converted(load("Q: station ( lambda = 1  mu = 2  nu = 2 )"), "sm")._problem.space()
    rewards = {measure.name: measure.reward.state for measure in space.model.measures}
    means = long_run(space.generator().toarray()) @ space.values(
        [rewards["Q_length"], rewards["Q_loss_rate"]]
    )
    np.testing.assert_allclose(means, [4 / 7, 1 / 7])


def test_a_blocking_line_stays_small_and_needs_no_whole_search(monkeypatch):
    monkeypatch.setattr(prism, "_SEARCHED", 100)

    def size(length):
        line = f"""Q[i in 1..{length}]: station ( lambda = (i == 1)  service = erlang(k = 2, mean = 0.7)
                   nu = 3  blocking = BAS  t[Q[min(i + 1, {length})]] = (i < {length}) )"""
        return len(convert(load(line)._model, "prism"))

    assert size(16) < 5 * size(8) < 200_000


def test_cycles_of_blocking_are_short_even_with_their_formulas_expanded():
    system = load(MODELS["cycles of blocking"])

    def longest(model):
        return max(tree_sizes(v for each in model.classes for v in each.effect.values.values()).values())

    assert longest(converted(system, "prism")._problem.model) < 500 < 10_000 < longest(system._problem.model)


def test_a_fault_that_was_not_searched_for_is_labelled(monkeypatch):
    monkeypatch.setattr(prism, "_SEARCHED", 10)
    text = convert(load("Q: station ( lambda = 1  mu = 1000.5 - Q.Length  nu = 2000 )")._model, "prism")
    assert 'label "fault"' in text


# ----- Refusals and the command


@pytest.mark.parametrize(
    ("name", "text", "to", "words"),
    [
        ("m.qn", "Q: station ( lambda = 1  mu = 2 )", "sm", "needs a finite model, and Q.Length can grow"),
        ("m.qn", "Q: station ( lambda = 1  mu = 2.5 - Q.Length  nu = 3 )", "sm", "-0.5"),
        ("m.qn", "Q: station ( lambda = 1  mu = 2  nu = 3 )", "jmva", "Q has a capacity of 3"),
        (
            "m.qn",
            "Q: station ( lambda = 1  mu = 1 + Q.Length )",
            "jmva",
            "Q, which has open classes and a speed",
        ),
        ("m.qn", "time discrete  Q: station ( lambda = 0.1  mu = 0.2 )", "jmva", "discrete"),
        ("m.qn", MODELS["fork and join"], "jmva", "F "),
        ("m.qn", SWITCHING, "jmva", "the switching among the classes A, B"),
        ("m.qn", PRODUCT_FORM + "measure Idle = Cpu.Length == 0", "jmva", "the measure Idle"),
        ("m.qn", RANKED.format(""), "jmva", "in another order"),
        ("m.sm", "ctmc module m x : bool; [] true -> 1 : (x' = !x); endmodule", "qn", "guarded commands"),
        ("m.jmva", jmva({"C": 'rate="1"'}, [("delaystation", "5&quot;", 1, {"C": (1, 1)})]), "qn", "'5\"'"),
        ("m.qn", SWITCHING, "xml", "names no format"),
        ("m.qn", SWITCHING, "qn", "its own source"),
    ],
    ids=lambda text: text[:16],
)
def test_what_a_target_cannot_express_is_refused_and_the_old_file_is_kept(
    cli, tmp_path, name, text, to, words
):
    target = tmp_path / f"m.{to}"
    target.write_text(text)
    (tmp_path / name).write_text(text)
    done = cli("convert", tmp_path / name, target)
    assert (done.status, done.out, target.read_text()) == (2, "", text)
    assert words in done.err


def test_the_command_prints_or_writes(cli, tmp_path):
    source, target = SPECS / "web_shop.jmva", tmp_path / "Shop.QN"
    printed = cli("convert", source, "--to", "qn", "--set", "Batch.population=1").out
    done = cli("convert", source, "--out", target, "--set", "Batch.population=1", "--json")
    assert done.json["files"] == [str(target)]
    assert target.read_text() == printed and "Cpu.Length[Batch] = 1" in printed
    assert "<whatIf " in cli("convert", source, "--to", "jmva", "--json").json["text"]
