"""Text that people write with one meaning is accepted, and other text gets its remedy."""

import pytest
from jmva_files import jmva, solutions
from networks import load

import tcgen
from tcgen import InputError


@pytest.mark.parametrize(
    "text",
    [
        "Q: station(lambda=1_000 mu=2_000.0)",
        "// a queue\nQ: station(lambda=1 // 1 job a second\n mu=2 /* twice that */) // Q",
        "“Web server”: station(λ=1 μ=2)",
        "सर्वर: station(lambda=1 µ=2)",
        "คิว: station(lambda=1 mu=10 % -4 + 4)",
    ],
)
def test_what_has_one_meaning_is_accepted(text):
    found = load(text).solve()
    assert (found.measures[0].value, found.warnings) == (pytest.approx(1), [])
    assert load(load(text).to_text("qn")).solve().measures[0].key == found.measures[0].key


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("t[Q] = 100% - 0.5", ["percent", "remainder", "Write 1 "]),
        ("t[Q] = 50% nu = 2", ["percent", "0.5"]),
        ("mu = 1,000", ["1000", "1.000"]),
        ("mu = max(1,000, 2)", ["1000", "1.000"]),
        ("mu = 1,250,000", ["1250000"]),
        ("mu = 2,5", ["2.5"]),
        ("mu = 1 000", ["1_000"]),
        ("service = 5ms", ["unit"]),
        ("service = exp(mean = 5 min)", ["unit"]),
        ("mu = 2N", ["2 * N"]),
        ("mu = 9 // 2\n", ["comment", "floor"]),
        ("mu＝2", ["Write ="]),
        ("mu = 2 /* open", ["never closed"]),
    ],
)
def test_other_text_gets_its_remedy(setting, words):
    with pytest.raises(InputError) as caught:
        load(f"Q: station(lambda = 1  {setting})")
    assert caught.value.place.line == 1 and all(word in str(caught.value) for word in words)


@pytest.mark.parametrize("method", ["mva", "truncation"])
@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("A: station(lambda=1 mu=2)  B: station(mu=2)  (A, B): send", ["carries no job", "t[B] = 1"]),
        ("A: station(lambda=1 mu=2)  B: station(mu=2)", ["no job can reach B", "t[B] = 1"]),
        ("A: station(lambda=1 service=5 t[B]=1)  B: station(service=4)", ["mu = 5", "exp(mean = 5)"]),
    ],
)
def test_what_is_probably_not_meant_is_warned_of_once(text, words, method):
    (warning,) = (each for each in load(text).solve(method).warnings if "truncated" not in each)
    assert all(word in warning for word in words)


@pytest.mark.parametrize(
    ("text", "node", "load_"),
    [
        ("Q: station(lambda=3 mu=1 servers=2)", "Q", 1.5),
        ("Q: station(lambda=0.9 mu=1 failure=exp(rate=0.1) repair=exp(rate=0.2))", "Q", 1.35),
        ("classes A, B  Q: station(lambda=0.5 mu[A]=1 mu[B]=0.5)", "Q", 1.5),
        (
            """In: M_arrival(lambda=1 t[Q[1]]=1)  Q[9]: station(mu=2)
               Q[i in 1..8]: station(service=erlang(k=2, mean=0.5 + (i==4)) t[Q[i+1]]=1)""",
            "Q[4]",
            1.5,
        ),
    ],
)
def test_an_overloaded_node_is_named_with_its_load(text, node, load_):
    with pytest.raises(InputError) as caught:
        load(text).solve()
    assert f"{node} is unstable" in caught.value.cause and f"load {load_}" in caught.value.cause


@pytest.mark.parametrize(
    "text",
    [
        """In: M_arrival(lambda=1 t[P[1]]=1)  P[i in 1..7]: station(mu=3 t[P[i+1]]=1)
           P[8]: station(mu=3 t[Q]=1)
           Q: station(mu=1 failure=exp(rate=0.1) repair=exp(rate=0.2))""",
        """classes A, B  P: station(lambda=0.5 mu=4 t[Q]=1)
           Q: station(mu[A]=2 mu[B]=2/3 failure=exp(rate=0.1) repair=exp(rate=0.2))""",
    ],
    ids=["too many queues to truncate", "unlike jobs in order"],
)
def test_an_overload_that_only_a_simulation_shows(text):
    with pytest.raises(InputError, match=r"Q is unstable.*load 1\.[45]"):
        load(text).solve()


def shop(rest, visits=1):
    stations = [
        ("delaystation", "Think", 1, {"A": (1, 1)}),
        ("listation", "Cpu", 2, {"A": (1, 1)}),
        ("listation", "Disk", 1, {"A": (0.1, visits)}),
    ]
    return jmva({"A": 'population="5"'}, stations, rest)


def test_jmva_gets_back_what_it_reads(cli, tmp_path):
    listed = '<whatIfAlg name="Tree MVA"/><whatIfAlg name="linearizer"/><whatIfAlg name="AQL" value="0"/>'
    choices = f'<algParams><algType name="MoM"/><compareAlgs value="true">{listed}</compareAlgs></algParams>'
    (model := tmp_path / "m.jmva").write_text(shop(choices))
    out = tmp_path / "out.jmva"
    assert cli("run", model, "--out", out).status == 0
    (point,) = solutions(out)
    assert {name for name, _, _ in point} == {"MVA", "Linearizer"}
    assert 'name="CoMoM"' in out.read_text() and "AQL" not in out.read_text()
    _, throughput, _, utilization = point["MVA", "Cpu", "A"]
    assert utilization == pytest.approx(throughput) and utilization > 1  # the utilization law


def test_a_what_if_on_a_demand_adds_no_visits(cli, tmp_path):
    what_if = '<whatIf className="A" stationName="Disk" type="Service Demands" values="0.5;1"/>'
    (model := tmp_path / "m.jmva").write_text(shop(what_if, visits=0))
    out = tmp_path / "out.jmva"
    assert "changes nothing" in cli("run", model, "--out", out).err
    plain = tcgen.load(model).solve()["Cpu.throughput"].value
    assert [point["MVA", "Cpu", "A"][1] for point in solutions(out)] == pytest.approx([plain] * 2)
