"""Models with many classes or long cascades: the right numbers, from code that grows with the model."""

import pytest
from networks import load

import tcgen
from tcgen._base import memory
from tcgen._kernels import jit
from tcgen._model.construction import effort

CLASSES = """
param N = 10
classes C[c in 1..N]
A: station ( lambda = 0.5 / N  mu[C[c in 1..N]] = 1 + c / N  discipline = {} )
"""
LINE = """
param N = 10
In: M_arrival ( lambda = 0.4  t[Q[1]] = 1 )
Q[1]: station ( mu = 1  blocking = BAS  t[Q[2]] = 1 )
Q[i in 2..N-1]: station ( mu = 1  nu = 3  blocking = BAS  t[Q[i + 1]] = 1 )
Q[N]: station ( mu = 1  nu = 3 )
"""


@pytest.mark.parametrize("discipline", ["FCFS", "PS"])
def test_many_classes_meet_the_formulas(discipline):
    result = load(CLASSES.format(discipline), N=40).simulate(seed=1, events=1_000_000)
    means = [1 / (1 + c / 40) for c in range(1, 41)]
    load_, second = 0.5 * sum(means) / 40, 2 * sum(each**2 for each in means) / 40
    # Pollaczek and Khinchine; and a station that shares its server is insensitive.
    length = load_ + 0.25 * second / (2 * (1 - load_)) if discipline == "FCFS" else load_ / (1 - load_)
    assert result["A.length"].value == pytest.approx(length, rel=0.02)
    assert result["A.utilization[C[40]]"].value == pytest.approx(0.25 / 40, rel=0.05)


@pytest.mark.parametrize("text", [CLASSES.format("FCFS"), CLASSES.format("PS"), LINE])
def test_the_code_grows_no_faster_than_the_model(text, monkeypatch):
    written = []
    monkeypatch.setattr(
        "tcgen._kernels.ir.Function.do", lambda code, line: (written.append(1), code.lines.append(line))
    )
    monkeypatch.setattr("tcgen.simulate._run._EFFORT", 100)
    sizes = []
    for size in (40, 120):
        load(text, N=size).simulate(seed=1, events=1000)
        sizes.append(len(written) - sum(sizes))
    assert sizes[1] < 3.5 * sizes[0]


def test_a_seed_gives_the_same_run_whether_or_not_the_classes_were_built(monkeypatch):
    monkeypatch.setattr("tcgen.simulate._run._EFFORT", 100)
    fresh, shown = load(LINE, N=20), load(LINE, N=20)
    assert shown._problem.model.classes
    first, second = (each.simulate(seed=3, events=400_000) for each in (fresh, shown))
    assert first.records() == second.records()
    assert first["Q[20].throughput"].value == pytest.approx(0.4, rel=0.03)
    with effort.limited(100), pytest.raises(tcgen.LimitError, match="past the budget"):
        _ = shown._problem.model


def test_building_and_compiling_heed_the_memory(monkeypatch):
    system = load(LINE, N=30)
    monkeypatch.setattr(memory, "available", lambda: 0)
    monkeypatch.setattr(memory, "_NEGLIGIBLE", 1000)
    with pytest.raises(tcgen.LimitError, match="building the model has used up the memory"):
        system.generate()
    monkeypatch.setattr(memory, "watch", lambda *_: None)
    monkeypatch.setattr(jit, "_BYTES_A_LINE", 10**6)
    with pytest.raises(tcgen.LimitError, match="compiling the model needs"):
        load(LINE, N=3).simulate(events=1000)
