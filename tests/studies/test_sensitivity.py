"""Derivatives against closed forms, and against differences between whole solutions."""

import random

import pytest
from networks import load

import tcgen

LINE = """param a = {}, m = {}, p = {}
A: station ( arrival_rate = a  service_rate = m  capacity = {room}  blocking = BAS  t[B] = p )
B: station ( service_time = erlang(k = 2, mean = 0.6)  capacity = {room}  t[C] = 1 )
C: station ( service_rate = 2 * m  capacity = {room} )
"""
CLOSED = """param z = 5.0, d = 0.4, users = 6
Think: station ( service_time = z  servers = inf  t[Cpu] = 1 )
Cpu: station ( service_time = d  t[Disk] = 1 )
Disk: station ( service_time = 0.3  t[Think] = 1 )
Initialize: ( Think.Length = users )
"""


def rows(system, key, **how):
    return {row["parameter"]: row for row in system.sensitivity(key, **how).details["sensitivity"]}


def difference(text, name, key, step=1e-4):
    value = load(text).parameters[name]
    low, high = (
        load(text, **{name: value * (1 + sign * step)}).solve(tolerance=1e-10)[key].value for sign in (-1, 1)
    )
    return (high - low) / (2 * step * value)


def test_one_queue_by_its_formula():
    found = rows(load("param a = 3, m = 4  Q: station ( lambda = a  mu = m )"), "Q.length")
    assert list(found) in (["a", "m"], ["m", "a"])
    assert (found["a"]["derivative"], found["m"]["derivative"]) == pytest.approx((4, -3), rel=1e-6)


@pytest.mark.parametrize(("seed", "room"), [(0, 2), (1, 3), (2, 5), (3, 30)])
def test_a_chain_gives_all_derivatives_without_another_solution(seed, room):
    rng = random.Random(seed)
    text = LINE.format(*(round(rng.uniform(*ends), 3) for ends in [(1, 2), (1.5, 3), (0.5, 0.9)]), room=room)
    for key in ("B.length", "A.response_time"):
        for name, row in rows(load(text), key).items():
            assert "chain" in row["by"]
            assert row["derivative"] == pytest.approx(difference(text, name, key), rel=2e-4, abs=1e-7)


def test_mva_gives_the_derivatives_and_a_whole_parameter_is_raised_by_one():
    found = rows(load(CLOSED), "Cpu.throughput", method="mva")
    for name in ("z", "d"):
        assert "solution" not in found[name]["by"]
        assert found[name]["derivative"] == pytest.approx(difference(CLOSED, name, "Cpu.throughput"), 1e-5)
    six, seven = (load(CLOSED, users=n).solve()["Cpu.throughput"].value for n in (6, 7))
    assert found["users"]["derivative"] == pytest.approx(seven - six)


@pytest.mark.parametrize("test", [">=", ">", "=="])
@pytest.mark.parametrize("n", [3, 3.0, 22])
def test_a_threshold_is_not_taken_for_a_smooth_parameter(test, n):
    text = f"param n = {n}  Q: station ( lambda = 1  mu = if Q.Length {test} n then 4 else 2  nu = 30 )"
    here, above = (load(text, n=each).solve()["Q.length"].value for each in (n, n + 1))
    assert rows(load(text), "Q.length")["n"]["derivative"] == pytest.approx(above - here)


def test_a_jump_at_a_real_value_has_no_derivative():
    text = "param x = 0.5  Q: station ( lambda = 1  mu = if x > 0.5 then 4 else 2  nu = 9 )"
    assert rows(load(text), "Q.length")["x"]["derivative"] is None


def test_a_queue_at_the_edge_of_overload():
    found = rows(load("param a = 0.999  Q: station ( lambda = a  mu = 1 )"), "Q.length")
    assert found["a"]["derivative"] == pytest.approx(1e6, rel=1e-3)


def test_a_model_without_parameters_has_its_numbers_ranked(cli, tmp_path):
    (path := tmp_path / "m.qn").write_text("Q: station ( arrival_rate = 1  service_time = 0.25 )")
    found = cli("solve", path, "--sensitivity", "--measure", "Q.response_time", "--json").json["sensitivity"]
    assert [row["parameter"] for row in found] == ["Q.service_time", "Q.arrival_rate"]
    assert [row["elasticity"] for row in found] == pytest.approx([4 / 3, 1 / 3], rel=1e-6)


def test_noise_is_not_differentiated():
    text = "param a = 1  Q: station ( lambda = a  service = lognormal(mean = 1, scv = 2)  servers = 2 )"
    with pytest.raises(tcgen.NotApplicableError, match="simulation"):
        load(text).sensitivity()
