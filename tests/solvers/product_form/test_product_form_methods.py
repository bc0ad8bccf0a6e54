import pytest
from hypothesis import given, settings
from numpy.testing import assert_allclose
from product_forms import assert_same, bcmp_texts, system

from tcgen import InputError, LimitError, NotApplicableError

CYCLE = """param N = 5
Users: station ( servers = inf  service = exp(mean = 400)  t[Cpu] = 1 )
Cpu: station ( mu = 2  t[Disk] = 0.75  t[Users] = 0.25 )
Disk: station ( mu = 4  t[Cpu] = 1 )
Initialize: ( Users.Length = N )
"""
PRIORITIES = """classes High, Low
Users: station ( servers = inf  mu = 0.1  t[Cpu] = 1 )
Cpu: station ( discipline = {}  mu[High] = 2  mu[Low] = 1  t[Users] = 1 )
Initialize: ( Users.Length[High] = 4  Users.Length[Low] = 3 )
"""
BLOCKED = """A: station ( mu = 1  t[B] = 1  blocking = BAS )
B: station ( mu = 2  nu = 2  t[A] = 1 )
Initialize: ( A.Length = 4 )
"""


@settings(max_examples=15)
@given(bcmp_texts(plain=True))
def test_all_exact_methods_agree_on_random_bcmp_networks(text):
    network = system(text)
    chain = network.solve("ctmc", tolerance=1e-9)
    for method in ("mva", "convolution", "mom", "integral"):
        result = network.solve(method, tolerance=1e-9)
        assert result.exact
        assert_same(result, chain)


@settings(max_examples=10)
@given(bcmp_texts(plain=False))
def test_load_dependent_stations_and_distributions_agree_with_the_chain(text):
    network = system(text)
    chain = network.solve("ctmc", tolerance=1e-9, distributions=True)
    result = network.solve("convolution", distributions=True)
    assert_same(result, [value for value in chain if value.node != "System"])
    assert_same(network.solve("mva"), [value for value in chain if value.name != "length_variance"])
    curves = {curve.name: curve.y for curve in chain.curves}
    for curve in result.curves:
        assert_allclose(curve.y, curves[curve.name], atol=1e-9)


def test_a_mixed_network_agrees_with_a_chain_that_has_ample_room():
    text = """classes Web, Batch
    Cpu: station ( discipline = PS  servers = 2  lambda[Web] = 0.3  mu[Web] = 2  mu[Batch] = 1  {0}
                   t[Web -> Disk] = 0.4  t[Batch -> Disk] = 1 )
    Disk: station ( discipline = PS  mu[Web] = 3  mu[Batch] = 1.5  t[Cpu] = 1  {0} )
    Initialize: ( Cpu.Length[Batch] = 2 )"""
    result = system(text.format("")).solve()
    assert result.method == "mva"
    assert_same(result, system(text.format("nu[Web] = 15")).solve("ctmc", tolerance=1e-9), rel=1e-7)
    assert result["System.response_time[Web]"].value == pytest.approx(result["System.response_time"].value)


def test_mini_nodes_report_under_their_own_names():
    result = system("""Source: M_arrival ( lambda = 1  t[Line] = 1 )
    Line: simple_queue ( t[Clerk] = 1 )
    Clerk: M_FCFS_loss_server ( mu = 4 )""").solve("mva", moments=3)
    assert result["Clerk.utilization"].value == pytest.approx(0.25)
    assert result["Line.length"].value == pytest.approx(1 / 3)
    assert result["Line.length_variance"].value == pytest.approx(0.25 / 0.75**2)
    assert result["Line.length_moment_3"].value == pytest.approx(0.25 * (1 + 1 + 0.25**2) / 0.75**3)


def test_residence_and_cycle_times_the_bottleneck_and_the_bounds():
    result = system(CYCLE, N=150).solve("mva", asymptotes=True)
    rate = result["Users.throughput"].value
    assert result["Cpu.residence_time"].value == pytest.approx(4 * result["Cpu.response_time"].value)
    assert result["Users.cycle_time"].value == pytest.approx(150 / rate - 400)
    assert result.details["bottleneck"] == "Cpu"
    wide, close = result["Users.asymptotic_throughput"], result["Users.balanced_throughput"]
    assert wide.high == pytest.approx(150 / 402.75)
    assert wide.low <= close.low <= rate <= close.high <= wide.high


@pytest.mark.parametrize(
    ("method", "rel"), [("mom", 1e-10), ("integral", 1e-7), ("linearizer", 0.01), ("panacea", 0.01)]
)
def test_second_moments(method, rel):
    network = system(CYCLE, N=60)
    truth, result = network.solve("convolution", moments=2), network.solve(method, moments=2)
    for key in ("Cpu.length_variance", "Disk.length_moment_2"):
        assert result[key].value == pytest.approx(truth[key].value, rel=rel)


def test_every_interval_of_panacea_holds_the_exact_value():
    network = system(CYCLE, N=100)
    truth, result = network.solve("convolution", moments=2), network.solve("panacea", terms=3, moments=2)
    assert not result.exact and result.details["terms"] == 3
    for value in result:
        assert value.interval == "bound"
        assert value.low <= truth[value.key].value <= value.high, value.key


@pytest.mark.parametrize(("jobs", "method", "interval"), [(5, "ctmc", "bound"), (500, "mva", "estimate")])
def test_auto_proves_bounds_on_a_small_chain_and_is_quick_on_a_large_one(jobs, method, interval):
    result = system(CYCLE, N=jobs).solve()
    assert (result.method, result["Cpu.length"].interval) == (method, interval)


def test_a_users_measures_are_never_dropped_in_silence():
    network = system(CYCLE + "measure Crowded = Cpu.Length >= 5", N=150)
    assert network.solve()["Crowded"].value > 0
    assert "Crowded" in " ".join(network.solve("linearizer").warnings)
    joint = system(CYCLE + "measure Both = Cpu.Length * Disk.Length", N=150)
    assert joint.solve().method == "ctmc"
    assert "Both" in " ".join(joint.solve("mva").warnings)


def test_routers_equal_ranks_and_own_measures_agree_with_the_chain():
    network = system("""classes A, B
    Q: station ( discipline = PS  servers = 2  mu[A] = 1  mu[B] = 2  t[Coin] = 1 )
    Coin: random_router ( t[Swap] = 0.3  t[P] = 0.7 )
    Swap: class_change ( to[A] = B  to[B] = A  t[P] = 1 )
    P: station ( discipline = HOL  rank[A] = 1  rank[B] = 1  mu = 3  t[U] = 1 )
    U: station ( servers = inf  mu = 1  t[Q] = 1 )
    Initialize: ( Q.Length[A] = 4 )
    measure Crowded = Q.Length >= 3
    measure Linear = 2 * Q.Length[A] - P.length / 3 + 7 + Q.Busy[B] + U.Busy
    measure Curved = 1 - Crowded + min(P.Length, 2) * P.Length""")
    chain = network.solve("ctmc", tolerance=1e-9)
    for method in ("mva", "convolution"):
        assert_same(network.solve(method), chain)
    assert network.solve("aql")["Linear"].value == pytest.approx(chain["Linear"].value, rel=0.02)


def test_a_source_and_the_tail_of_an_open_queue():
    result = system("""Source: M_arrival ( lambda = 2  t[Coin] = 1 )
    Coin: random_router ( t[Q] = 0.5  t[R] = 0.5 )
    Q: station ( mu = 2 )
    R: station ( mu = 9  t[Coin] = 0.5 )
    measure Near = Q.Length >= 5
    measure Far = Q.Length >= 400
    measure Both = Q.Length >= 2 & R.Length >= 1 & Q.Length < 9
    measure Product = -Q.Length * R.Length""").solve()
    assert result.method == "mva"
    assert result["Both"].value == pytest.approx(((2 / 3) ** 2 - (2 / 3) ** 9) * 4 / 27)
    assert result["Product"].low < -2 * 4 / 23 < result["Product"].high < -0.34
    assert result["Source.throughput"].value == pytest.approx(2)
    assert result["Coin.throughput"].value == pytest.approx(8 / 3)
    assert result["Near"].value == pytest.approx((2 / 3) ** 5)
    assert 0 < result["Far"].low <= (2 / 3) ** 400 <= result["Far"].high < 1e-70


def test_ranks_set_the_order_of_the_priorities():
    text = "classes A, B\nQ: station ( discipline = PR  lambda = 0.25  mu = 1  rank[A] = 5  rank[B] = 2 )"
    result = system(text).solve("mva")
    assert result["Q.length[B]"].value == pytest.approx(1 / 3)
    assert result["Q.length"].value == pytest.approx(1)


def test_auto_turns_to_an_approximation_without_trying_a_hopeless_chain():
    classes = [f"C{number}" for number in range(8)]
    times = "  ".join(f"mu[{name}] = 1 + i * {number}" for number, name in enumerate(classes))
    text = f"""classes {", ".join(classes)}
    Q[i in 1..12]: station ( discipline = PS  servers = 1 + (i == 1)  {times}  t[Q[i % 12 + 1]] = 1 )
    Initialize: ( {"  ".join(f"Q[1].Length[{name}] = 50" for name in classes)} )"""
    result = system(text).solve()
    assert (result.method, result.exact, result["Q[1].length"].interval) == ("linearizer", False, "none")
    with pytest.raises(LimitError, match=r"mva would take.*linearizer"):
        system(text).solve("mva")


@pytest.mark.parametrize("discipline", ["HOL", "PR"])
def test_priorities_are_approximated_and_labelled_so(discipline):
    network = system(PRIORITIES.format(discipline))
    chain = network.solve()
    assert chain.method == "ctmc"
    for method in ("mva", "linearizer"):
        result = network.solve(method)
        assert not result.exact and "priorities at Cpu" in result.warnings[0]
        for key in ("Cpu.response_time[High]", "Cpu.response_time[Low]"):
            assert result[key].value == pytest.approx(chain[key].value, rel=0.05)
    with pytest.raises(NotApplicableError, match="Cpu has priorities"):
        network.solve("convolution")


def test_one_chain_at_two_priorities():
    text = """classes First, Second
    Cpu: station ( discipline = PR  lambda[First] = 0.3  mu[First] = 2  mu[Second] = 1
                   t[First -> Cpu, Second] = 1 )"""
    result = system(text).solve("mva")
    assert result["Cpu.length[First]"].value == pytest.approx(0.15 / 0.85)
    assert result["Cpu.utilization[Second]"].value == pytest.approx(0.3)


def test_the_nearest_product_form_network_is_labelled_with_its_reasons():
    with pytest.raises(NotApplicableError, match="nearest=true"):
        system(BLOCKED).solve("mva")
    result = system(BLOCKED).solve("mva", nearest="true")
    assert not result.exact and result["B.length"].interval == "none"
    assert "B has a capacity of 2" in result.warnings[0]
    assert result["B.length"].value == pytest.approx(26 / 31)


@pytest.mark.parametrize(
    ("method", "setting"),
    [
        ("mva", {"nearest": "perhaps"}),
        ("mva", {"moments": 2.5}),
        ("aql", {"iterations": "many"}),
        ("panacea", {"terms": 0}),
    ],
)
def test_a_bad_setting_is_refused_by_name(method, setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        system(CYCLE).solve(method, **setting)
