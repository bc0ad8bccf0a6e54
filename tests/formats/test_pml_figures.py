"""Figures 5 and 8 of Ramakrishnan and Mitra, "An Overview of PANACEA", from the models of figures 2 and 7."""

import math
from fractions import Fraction
from itertools import accumulate

import pytest

import tcgen

SERVICE_POINT = """
calls = 4;  all = 9;
Terminal : Fep1, Fep2, Fep3  1/3;
'Fep.' : Cpu1, Cpu2, Cpu3  1/3;
'Cpu.' : Terminal {{(1 to calls) 1}};  'Cpu.' : Dbp {{(calls + 1 to all) 1}};  Dbp : Terminal 1;
'Cpu.' {{12.5, 20, 12.5, 20, 2.5, {cpu}}};  'Fep.*' 10;  Dbp {{(calls + 1) .73611, .73611, {dbp}}};
Terminal {{{terminal}}};
'Cpu.', Dbp PS;  Terminal IS;  'Fep.' FCFS;
DEGREE {{(1 to 4) 75, 150, 150, 5, 5, 180}};
OUTPUT Dbp UTIL + QLENGTH + Q2LENGTH;
"""
AS_PRINTED = SERVICE_POINT.format(
    cpu="3.3, 2.5, 3.3, 8.33",
    dbp=".3833, .3823, 3.33",
    terminal=".00333, .00444, .0008333, .01555, .0008333, .0008335, .000076, .000079, .0083",
)
# The rates with more digits, and with two misprints (.3823, .0008335) put right. Those of classes 7 and 8
# at the terminals are fitted to the printed utilizations.
RESTORED = SERVICE_POINT.format(
    cpu="3.333, 2.5, 3.333, 8.333",
    dbp=".3833, .3833, 3.333",
    terminal=".003333, .004444, .0008333, .01555, .0008333, .0008333, .000076387, .000079165, .008333",
)
HOPPING = """
CLASS TRANSITION {1 to 5};
Ter : Cpu {1};  Cpu : Ter {(5) {1}};  Cpu : Dbp1, Dbp2 {(1 to 4) .5};
'Dbp.' : Cpu {{(2) 1}, {(3) 1}, {(4) 1}, {(5) 1}};
Cpu {5, 20, 100, 100, 200};  'Dbp.' {1000 / 80, (2 to 4) 25};  Ter .05;
Cpu, 'Dbp.' PS;  Ter IS;  DEGREE {40};
OUTPUT Cpu UTIL + QLENGTH + Q2LENGTH;
"""
# For each class, the lower and upper bounds on its utilization, its length and that length's deviation.
FIGURE_5 = {
    5: (1.68863533e-1, 1.68890352e-1, 7.37862183e-1, 7.61035551e-1, 1.08306158, 1.15916418),
    6: (1.68879473e-1, 1.68906161e-1, 7.37942427e-1, 7.61104587e-1, 1.08317002, 1.15922376),
    7: (9.95496911e-4, 9.95522116e-4, 4.37652979e-3, 4.50140929e-3, 6.62227374e-2, 6.71873612e-2),
    8: (1.03167269e-3, 1.03169971e-3, 4.53537014e-3, 4.66486873e-3, 6.74162160e-2, 6.83998675e-2),
    9: (4.44122010e-1, 4.44305312e-1, 1.92234003, 1.99251497, 2.16185701, 2.44979369),
}
FIGURE_8 = {
    1: (3.84336505e-1, 3.84754302e-1, 7.65705297e-1, 7.93131456e-1, 1.06718645, 1.19926103),
    2: (9.60841263e-2, 9.61885755e-2, 1.91426324e-1, 1.98282864e-1, 4.63411440e-1, 4.88468353e-1),
    3: (1.92168245e-2, 1.92377144e-2, 3.82852634e-2, 3.96565713e-2, 1.98035895e-1, 2.03148498e-1),
    4: (1.92168245e-2, 1.92377144e-2, 3.82852634e-2, 3.96565713e-2, 1.98035895e-1, 2.03148498e-1),
    5: (9.60841227e-3, 9.61885719e-3, 1.91426317e-2, 1.98282857e-2, 1.39197236e-1, 1.42237373e-1),
}
STATISTICS = ("utilization", "length", "length_deviation")


@pytest.fixture
def output(cli, tmp_path):
    """For each class, the three statistics that `tcgen run` gives."""

    def run(text, *options):
        (tmp_path / "model.pml").write_text(text)
        found = cli("run", tmp_path / "model.pml", *options, "--json").json["measures"]
        by_key = {(each["class"], each["name"]): each for each in found}
        return {int(kind): [by_key[kind, name] for name in STATISTICS] for kind, _ in by_key if kind}

    return run


def ends(statistics):
    return [each[side] for each in statistics for side in ("low", "high")]


@pytest.mark.parametrize(
    ("text", "figure", "terms"), [(RESTORED, FIGURE_5, 3), (HOPPING, FIGURE_8, 4)], ids=["5", "8"]
)
def test_the_exact_values_and_ours_at_as_many_terms_lie_inside_the_printed_bounds(
    output, text, figure, terms
):
    exact, ours = output(text), output(text, "--method", "panacea", "--with", f"terms={terms}")
    assert exact.keys() == ours.keys() == figure.keys()
    for kind, printed in figure.items():
        for true, our, low, high in zip(exact[kind], ours[kind], printed[::2], printed[1::2], strict=True):
            assert low <= true["low"] <= true["high"] <= high
            assert low <= our["value"] <= high
            assert our["low"] <= true["value"] <= our["high"]
        assert ends(ours[kind]) == pytest.approx(printed, rel=3e-4 if terms == 3 else 4e-5)


def test_figure_5_cannot_come_from_the_rounded_rates_of_figure_2():
    """Were its five users always thinking, class 7 would still not load the DBP as much as is printed."""
    most = 5 * 0.000076 / 0.3833
    found = tcgen.load("model.pml", text=AS_PRINTED).solve()
    assert found["Dbp.utilization[7]"].value < most < FIGURE_5[7][0]
    for kind, printed in FIGURE_5.items():
        assert found[f"Dbp.utilization[{kind}]"].value == pytest.approx(printed[0], rel=0.006)


def partial_sums(demands, jobs, fewer):
    """Those of E (1 + z)^(jobs - fewer) exp(-jobs z), where z sums exponential times of these means.

    The k-th term gathers the products jobs^i z^(k + i).
    """
    moments = [Fraction(1)] + [Fraction(0)] * 8
    for demand in demands:
        moments = list(accumulate(moments, lambda lower, own, demand=demand: own + demand * lower))
    # The logarithm of the integrand by order, each a polynomial in z; then its exponential.
    logs = [
        {k + 1: Fraction((-1) ** k * jobs, k + 1), k: Fraction((-1) ** k * fewer, k)} for k in range(1, 5)
    ]
    terms = [{0: Fraction(1)}]
    for order in range(1, 5):
        terms.append(dict.fromkeys(range(2 * order + 1), Fraction(0)))
        for k, log in enumerate(logs[:order], 1):
            for a, x in log.items():
                for b, y in terms[order - k].items():
                    terms[order][a + b] += k * x * y / order
    return list(accumulate(sum(c * math.factorial(n) * moments[n] for n, c in t.items()) for t in terms))


def figure_8_in_fractions(slip):
    """Class 1's six bounds at four terms, with `slip` added to the fourth term of the denominator."""
    jobs, share, cpu, disk = 40, Fraction(200, 275), Fraction(275, 20_000), Fraction(100, 20_000)
    demands = [each / (1 - jobs * each) for each in (cpu, disk, disk)]
    below = [each + slip for each in partial_sums(demands, jobs, 0)[3:]]

    def factorial_moment(demand, order):
        above = partial_sums(demands + [demand] * order, jobs, order)
        scale = math.perm(jobs, order) * math.factorial(order) * demand**order
        return scale * above[3] / below[1], scale * above[2] / below[0]

    lengths = [factorial_moment(demand, 1) for demand in demands]
    busy = [share * cpu * (jobs - sum(each[side] for each in lengths)) for side in (1, 0)]
    length, pairs = [share * end for end in lengths[0]], factorial_moment(demands[0], 2)
    variance = [share**2 * pairs[side] + length[side] - length[1 - side] ** 2 for side in (0, 1)]
    return [*map(float, busy + length), *map(math.sqrt, variance)]


def test_figure_8_has_a_slip_in_one_coefficient(output):
    """Our bounds are those of exact arithmetic. One wrong term explains all six printed numbers."""
    ours = output(HOPPING, "--method", "panacea", "--with", "terms=4")[1]
    assert ends(ours) == pytest.approx(figure_8_in_fractions(0), rel=1e-9)
    assert figure_8_in_fractions(0) != pytest.approx(FIGURE_8[1], rel=1e-5)
    assert figure_8_in_fractions(-3.56e-5) == pytest.approx(FIGURE_8[1], rel=3e-7)
