"""The method `layers`, against Pan's tables, closed forms and the exact chain."""

import runpy
from importlib import resources
from pathlib import Path

import pytest
from layered_models import load, varied_model

import tcgen

random_model = runpy.run_path(Path(__file__).parents[3] / "benchmarks" / "random_layers.py")["random_model"]
SPECS = resources.files("tcgen.specs")
HOSTS = "p PA f r {} p PB f r {} p PC f r {} p PD f r {}"
TASKS = "t A r A -1 PA r {} t B r B -1 PB r {} t C n {} -1 PC r {} t D n {} -1 PD r {} O A C 3 O B C 3"


def pan(case):
    if case == 4:
        tasks = "t A r A -1 PA r 4 t B n B -1 PB r 2 t C n C -1 PC r 2 O A B 2 O B C 2"
        return load(
            "p PA f r 4 p PB f r 2 p PC f r 2", tasks, "s A 0 1 -1 y A B 0 1 -1 s B 1 -1 y B C 1 -1 s C 1 -1"
        )
    a, b, d = {1: (2, 2, 2), 2: (1, 5, 1), 3: (2, 10, 10), 5: (2, 20, 20)}[case]
    entries = "s A 0 2.59 -1 s B 0 4.6 -1" if case == 2 else "s A 0 2 -1 s B 0 4 -1"
    for n in (suffixes := ["1", "2"] if case == 3 else [""]):
        entries += f" y A C{n} 0 {3 if case == 2 else 2} -1 y B C{n} 0 {7 if case == 2 else 3} -1"
        entries += f" y B D{n} 0 4 -1 s C{n} 3 -1 s D{n} 5 -1"
    of_c, of_d = (" ".join(task + n for n in suffixes) for task in "CD")
    return load(HOSTS.format(a, b, 3, d), TASKS.format(a, b, of_c, 3, of_d, d), entries)


# Tables 1 to 19: by Bard-Schweitzer the times of A and B and the utilization of C; by exact MVA, A's time.
TABLES = {
    1: (33.748, 74.007, 0.5987, 33.092),
    2: (65.205, 188.92, 0.6938, 63.108),
    3: (150.14, 268.92, 0.8292, 148.45),
    4: (18.224, 3.5627, 0.4390, None),
    5: (132.82, 221.06, 0.9046, 132.23),
}


@pytest.mark.parametrize("case", TABLES)
def test_the_published_cases(case):
    # Only case 4 has a middle layer, on which the corrections act. The published figures are without them.
    plain = {"variance": False, "interlock": False} if case == 4 else {}
    result = pan(case).solve("layers", mva="bard-schweitzer", **plain)
    found = [result[key].value for key in ("A.service_time", "B.service_time", "C.utilization")]
    assert found == pytest.approx(TABLES[case][:3], rel=1e-3)
    if exact := TABLES[case][3]:
        assert pan(case).solve("layers")["A.service_time"].value == pytest.approx(exact, rel=0.005)


def test_the_corrections_bring_case_4_nearer_to_its_chain():
    exact = pan(4).solve("ctmc")["A.service_time"].value
    assert (
        abs(pan(4).solve("layers")["A.service_time"].value - exact) < abs(TABLES[4][0] - exact) + 0.01 * exact
    )


@pytest.mark.parametrize(("mva", "tolerance"), [("bard-schweitzer", 1e-6), ("linearizer", 0.02)])
def test_a_replicated_model_agrees_with_its_expansion(mva, tolerance):
    server = "s e{0} 1 0.3 -1 y e{0} q 1 -1"
    replicated = load(
        "p D i p H f r 2 p K f",
        "t U r u -1 D m 3 z 9 r 4 t T n e -1 H r 2 t Db n q -1 K O U T 1",
        f"s u 1 -1 y u e 1 -1 {server.format('')} s q 0.4 -1",
    ).solve("layers", mva=mva)
    flat = load(
        "p D i p H0 f p H1 f p K f",
        "".join(f"t U{n} r u{n} -1 D m 3 z 9 " for n in range(4))
        + "t T0 n e0 -1 H0 t T1 n e1 -1 H1 t Db n q -1 K",
        "".join(f"s u{n} 1 -1 y u{n} e{n // 2} 1 -1 " for n in range(4))
        + f"{server.format(0)} {server.format(1)} s q 0.4 -1",
    ).solve("layers", mva=mva)
    for one, first in [("U", "U0"), ("T", "T1"), ("Db", "Db")]:
        for name in ("throughput", "response_time", "utilization"):
            assert replicated[f"{one}.{name}"].value == pytest.approx(
                flat[f"{first}.{name}"].value, rel=tolerance
            )


def test_newton_steps_do_not_grow_with_the_replicas():
    path = SPECS / "replicated_clients.lqnx"
    few, many = (tcgen.load(path, {"B.replicas": n}).solve() for n in (20, 2000))
    assert (few.method, few.exact) == ("layers", False)
    assert many.details["iterations"] <= 2 * few.details["iterations"] <= 30
    assert 0.999 < many["C.utilization"].value <= 1 + 1e-6


def test_with_exact_submodels_a_product_form_is_solved_exactly():
    system = load(
        "p D i p H s 1 p K f m 2 p L f",
        "t U r u -1 D m 4 z 2 t V r v -1 D m 2 t W i w -1 H t X n x -1 K m 9 t Y n y -1 L",
        "s u 1 -1 y u w 2 -1 s v 1 -1 y v y 1 -1 s w 0.4 -1 y w x 1 -1 y w y 0.5 -1 s x 0.9 -1 s y 0.6 -1",
    )
    found, exact = system.solve("layers", mva="exact"), system.solve("ctmc")
    for value in exact:
        assert found[value.key].value == pytest.approx(value.value, rel=1e-5, abs=1e-9), value.key


@pytest.mark.parametrize(
    ("tasks", "entries"),
    [
        # Overtaking.
        ("t U r u -1 D t T n e -1 H", "s u 1 -1 f u 0 -1 y u e 1 -1 s e 1 0.5 -1"),
        # One customer never waits, by whatever route.
        (
            "t U r u -1 H t T n e -1 H t V n v -1 H",
            "s u 1 -1 y u e 1 -1 y u v 1 -1 s e 1 -1 y e v 2 -1 s v 1 -1",
        ),
        # Variance, of the slices and of the number of calls.
        ("t T n e -1 H t V i v -1 D", "a e 0.3 s e 1 -1 c e 3 -1 y e v 2 -1 s v 0.5 -1"),
        ("t T n e -1 H t V i v -1 D", "a e 0.3 s e 1 0.5 -1 f e 1 -1 y e v 2 -1 s v 0.5 -1 Z e 0.2 -1"),
        # Erlang's formula, and a forward.
        ("t T n e -1 D m 3", "a e 2.7 s e 1 -1"),
        ("t U r u -1 D t T n e -1 H t V n v -1 D", "s u 1 -1 y u e 1 -1 s e 1 -1 F e v 0.5 -1 s v 2 -1"),
    ],
)
def test_where_a_correction_is_exact(tasks, entries):
    system = load("p D i p H f", tasks, entries)
    found, exact = system.solve("layers"), system.solve()
    assert exact.exact
    for value in exact:
        assert found[value.key].value == pytest.approx(value.value, rel=1e-5, abs=1e-9), value.key


def test_it_does_not_matter_in_which_phase_a_customer_works():
    tasks, server = "t U r u -1 D m 4 t T n e -1 H m 3", "s e 1 1 -1"
    first, second = (load("p D i p H f", tasks, f"s u {p}2 -1 y u e {p}1 -1 {server}") for p in ("", "0 "))
    times = [each.solve("layers")["U.response_time"].value for each in (first, second)]
    assert times[0] == pytest.approx(times[1])


def test_messages_queue_behind_those_of_their_own_sender():
    system = load("p D i p H f", "t U r u -1 D t T n e -1 H", "s u 1 -1 z u e 1 -1 s e 0.5 -1")
    assert system.solve("layers")["T.response_time"].value == pytest.approx(1 / (2 - 1))


def test_a_full_pool_drains_no_faster_than_its_processor():
    tasks = "t U r u -1 D m 1000 z 260 t T n e -1 H m 10"
    system = load("p D i p H f m 4", tasks, "s u 0 -1 f u 1 -1 y u e 1 -1 s e 1 -1")
    exact = system.solve("ctmc")["U.response_time"].value
    assert system.solve("layers")["U.response_time"].value == pytest.approx(exact, rel=0.3)


@pytest.mark.parametrize("seed", range(5))
def test_a_miniature_that_is_the_model_gives_the_exact_chain(seed):
    system = tcgen.load("random.lqn", text=random_model(seed, most_users=2))
    found, exact = system.solve("layers", states=200_000), system.solve("ctmc", bounds=False)
    for value in exact:
        assert found[value.key].value == pytest.approx(value.value, rel=1e-5, abs=1e-7), value.key


@pytest.mark.parametrize("seed", range(10))
def test_the_error_on_random_models(seed):
    system = tcgen.load("random.lqn", text=random_model(seed))
    true, found = system.simulate(seed=1, events=400_000, workers=1), system.solve("layers")
    for key in ("T00.throughput", "T00.response_time"):
        assert found[key].value == pytest.approx(true[key].value, rel=0.1)


@pytest.mark.parametrize("seed", range(6))
def test_the_order_of_the_file_does_not_matter(seed):
    lines = random_model(seed, most_users=30).splitlines()
    tasks = [at for at, line in enumerate(lines) if line.startswith("t ")]
    other = [*lines[: tasks[0]], *reversed(lines[tasks[0] : tasks[-1] + 1]), *lines[tasks[-1] + 1 :]]
    first, second = (tcgen.load("m.lqn", text="\n".join(each)).solve("layers") for each in (lines, other))
    for value in first:
        assert second[value.key].value == pytest.approx(value.value, rel=1e-4, abs=1e-8), value.key


@pytest.mark.parametrize("users", [2, 40])
def test_identical_tasks_get_identical_results(users):
    tasks = f"t U r u -1 D m {users} z 9 t L n l -1 H m 2 t R n r -1 H m 2 t Db n q -1 H"
    twins = " ".join(f"y u {each} 1 -1 s {each} 0.3 0.2 -1 y {each} q 1 -1" for each in "lr")
    result = load("p D i p H f m 2", tasks, f"s u 1 -1 {twins} s q 0.1 0.1 -1").solve("layers")
    assert result["L.response_time"].value == pytest.approx(result["R.response_time"].value, rel=1e-6)


def test_it_warns_where_a_small_error_in_the_waits_is_magnified():
    """At the knee of the curve the response time is 40% short. Below it and above it, it is right."""
    servers = "s a 0.15 0.5 -1 f a 1 1 -1 s b 0.25 -1 s c 0.59 -1"
    entries = f"s u 0.47 -1 y u a 0.8 -1 y u b 1.22 -1 y u c 1.02 -1 {servers}"
    for users in (60, 181, 400):
        system = load(
            "p D i p H f", f"t U r u -1 D m {users} z 276 t A n a -1 H m 3 t B n b c -1 H m 2", entries
        )
        found, true = system.solve("layers"), system.simulate(seed=1, events=2_000_000, workers=1)
        off = abs(found["U.response_time"].value / true["U.response_time"].value - 1) > 0.15
        warned = any("disagrees" in each for each in found.warnings)
        assert warned == off == (users == 181) or (users == 400 and not off)


@pytest.mark.parametrize(("users", "replicas"), [(3, 2), (300, 40)])
def test_no_server_is_ever_busier_than_it_can_be(users, replicas):
    solved = 0
    for seed in range(12):
        system = tcgen.load("varied.lqn", text=varied_model(seed, users, replicas))
        try:
            result = system.solve("layers")
        except (tcgen.NotApplicableError, tcgen.NotConvergedError) as error:
            assert "unstable" in error.cause
            continue
        solved += 1
        assert all(value.value is None or value.value >= -1e-9 for value in result)
        layered = system._problem.description.layered
        limited = [t for t in layered.tasks if t.threads < 1e9] + [
            p for p in layered.processors if p.cores < 1e9
        ]
        assert all(result[f"{each.name}.utilization"].value < 1 + 1e-5 for each in limited)
    assert solved >= 9


@pytest.mark.parametrize(("threads", "expected"), [(1, ("T", "software")), (20, ("K", "hardware"))])
def test_the_bottleneck(threads, expected):
    tasks = f"t U r u -1 D m 30 t T n e -1 H m {threads} t Db n q -1 K"
    result = load("p D i p H f p K f", tasks, "s u 1 -1 y u e 1 -1 s e 1 -1 y e q 1 -1 s q 1.5 -1").solve(
        "layers"
    )
    assert (result.details["bottleneck"], result.details["bottleneck_kind"]) == expected


def test_auto_takes_the_chain_while_it_is_small():
    path = SPECS / "web_tiers.lqn"
    assert tcgen.load(path).solve().method == "ctmc"
    large = tcgen.load(path, {"Users.threads": 100_000}).solve()
    assert (large.method, large.exact) == ("layers", False)
    assert "approximate" in large.warnings[0]


def test_the_case_study_saturates_its_first_database():
    system = tcgen.load(SPECS / "database_system.lqn")
    # The demand at RF in a cycle, and the time of a cycle without any wait.
    demand, least = 2 / 3 * 5 / 6 * 0.06, 15.12
    light, heavy = (tcgen.load(SPECS / "database_system.lqn", replica_factor=n).solve() for n in (1, 8))
    assert light["RF.utilization"].value == pytest.approx(100 * demand / least, rel=0.01)
    assert heavy["RF.throughput"].value == pytest.approx(1 / 0.06, rel=0.005)
    assert heavy.details["bottleneck"] == "RFCpu"
    assert system.parameters["WanUsers.replicas"] == 5
    relieved = tcgen.load(SPECS / "regional_servers.lqn", replica_factor=5).solve()
    assert relieved["RF.utilization"].value == pytest.approx(0.8 * 500 * demand / 15.3, rel=0.02)


@pytest.mark.parametrize(
    ("entries", "settings", "error", "words"),
    [
        ("a e 2 s e 1 -1 s v 1 -1", {}, tcgen.NotApplicableError, "H is unstable|T is unstable"),
        (
            "a e 0.1 s e 1 -1 z e v 1 -1 s v 1 -1 z v e 1 -1",
            {},
            tcgen.NotApplicableError,
            "sets off at least one more",
        ),
        ("a e 0.45 s e 1 -1 y e v 1 -1 s v 1 -1 a v 0.5", {}, tcgen.NotConvergedError, "T keeps growing"),
        (
            "a e 0.2 s e 1 -1 y e v 1 -1 s v 1 -1 a v 0.5",
            {"iterations": 1},
            tcgen.NotConvergedError,
            "in 1 step",
        ),
        ("a e 0.2 s e 1 -1 s v 1 -1", {"mva": "chow"}, tcgen.InputError, "linearizer, bard-schweitzer"),
        ("a e 0.2 s e 1 -1 s v 1 -1", {"iterations": 0.5}, tcgen.InputError, "whole number"),
    ],
)
def test_refusals(entries, settings, error, words):
    with pytest.raises(error, match=words):
        load("p H f p K f", "t T n e -1 H t V n v -1 K", entries).solve("layers", **settings)


def test_a_network_is_not_layered():
    with pytest.raises(tcgen.NotApplicableError, match="this model is none"):
        tcgen.from_demands([1, 2], 3).solve("layers")
