"""The words that people try first, times from scipy, and what a notebook shows."""

import math
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from networks import load
from scipy import stats

import tcgen

ROOT = Path(__file__).parents[2]
DESK = "param c = 2  Q: station ( lambda = 1  mu = 2  servers = c  nu = 9 )"


def numbers(system):
    return {v.key: v.value for v in system.solve()}


@pytest.mark.parametrize(
    ("everyday", "released"),
    [
        ("arrival_rate = 1  service_time = 0.25  capacity = 3", "lambda = 1  mu = 4  nu = 3"),
        ("interarrival_time = 2  service_rate = 4", "lambda = 0.5  mu = 4"),
        (
            "Arrival_Rate = 1  service_time = erlang(k = 2, mean = 0.5)",
            "lambda = 1  mu = erlang(k = 2, mean = 0.5)",
        ),
    ],
)
def test_everyday_words_mean_what_the_released_ones_do(everyday, released):
    assert numbers(load(f"Q: station ( {everyday} )")) == pytest.approx(
        numbers(load(f"Q: station ( {released} )"))
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Q: station ( arrival_rate = 1  service_rate = det(mean = 2) )", "Write service_time"),
        ("Q: station ( arrival_rate = 1  service_time = 0.5  mu = 2 )", "twice|both"),
        ("api-gateway: station ( lambda = 1  mu = 2 )", '"api-gateway"'),
    ],
)
def test_a_slip_gets_its_remedy(text, message):
    with pytest.raises(tcgen.InputError, match=message):
        load(text)


def test_a_source_a_name_with_a_hyphen_and_simulate_as_a_method():
    network = tcgen.Network().source("web users", arrival_rate=1, t={"api-gateway": 1})
    system = network.station("api-gateway", service_time=0.5).build()
    assert float(system.solve()["api-gateway.length"]) == pytest.approx(1)
    assert float(system.solve("simulate")["api-gateway.length"]) == pytest.approx(1, rel=0.05)
    with pytest.raises(AttributeError, match="Did you mean station"):
        network.staton("Q")


@pytest.mark.filterwarnings("ignore:.*equally likely")
@pytest.mark.parametrize(
    "time",
    [
        stats.expon(scale=0.4),
        stats.expon(0.1, 0.3),
        stats.gamma(2.5, scale=0.2),
        stats.erlang(3, scale=0.2),
        stats.lognorm(0.7, scale=0.3),
        stats.weibull_min(c=1.5, scale=0.5),
        stats.uniform(0.2, 0.5),
        stats.triang(0.3, 0.1, 0.8),
        stats.pareto(4, scale=0.3),
        stats.beta(2, 3),
        np.array([0.1, 0.2, 0.2, 1.3]),
    ],
    ids=lambda time: getattr(getattr(time, "dist", None), "name", "samples"),
)
def test_a_time_from_scipy_or_from_samples_waits_as_pollaczek_and_khinchine_say(time):
    mean, square = time.mean(), time.var() + time.mean() ** 2
    result = tcgen.Network().station("Q", arrival_rate=1, service_time=time).build().solve()
    assert float(result["Q.waiting_time"]) == pytest.approx(square / (2 * (1 - mean)), rel=2e-4)


@pytest.mark.parametrize("time", [stats.t(3), stats.lomax(1.5), [], [1, -1], [1, math.nan], ["a"]])
def test_what_is_no_time_is_refused(time):
    with pytest.raises(tcgen.InputError, match="service_time"):
        tcgen.Network().station("Q", arrival_rate=1, service_time=time)


def test_a_type_checker_catches_a_misspelt_type_or_attribute(tmp_path):
    lines = [
        "import tcgen",
        'n = tcgen.Network().source("In", arrival_rate=1, t={"Q": 1}).station("Q", mu=2, capacity=3)',
        'n.station("R", service_time=[0.1, 0.2], discipline="PS", lambda_={"Web": 1}).build()',
        'n.staton("R")',
        'n.station("R", capacty=3)',
        'n.station("R", discipline="SP")',
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", "--no-site-packages", "use.py"]
    # Only the builder's own files are checked, which takes a second where the whole package takes a minute.
    (tmp_path / "tcgen/_api").mkdir(parents=True)
    (tmp_path / "tcgen/__init__.py").write_text("from ._api.builder import Network as Network")
    for name in ("__init__.py", "builder.py", "node_methods.pyi"):
        (tmp_path / "tcgen/_api" / name).write_bytes((ROOT / "tcgen/_api" / name).read_bytes())
    found = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, env=os.environ).stdout
    assert [line.split(":")[1] for line in found.splitlines() if ": error:" in line] == ["4", "5", "6"], found


@pytest.mark.parametrize("kind", ["solve", "simulate", "sweep", "validate", "optimize"])
def test_an_outcome_is_a_line_a_table_a_frame_and_a_figure(kind):
    system = load(DESK.replace("Q", '"<b>Q"'))
    arguments = {"sweep": [{"c": [1, 2, 3]}], "optimize": [{"c": (1, 5)}, '"<b>Q".length < 0.6']}
    outcome = getattr(system, kind)(
        *arguments.get(kind, []), **({"events": 10**5} if kind == "simulate" else {})
    )
    assert len(repr(outcome)) < 320 and "model.qn" in repr(outcome)
    assert "<table" in outcome._repr_html_() and "<b>Q" not in outcome._repr_html_()
    assert len(outcome.to_pandas()) == len(outcome.records()) > 0
    assert outcome.plot().axes


def test_a_model_shows_its_diagram_and_a_result_its_keys():
    system = load(DESK)
    assert len(repr(system)) < 200 and "<svg" in system._repr_svg_()
    result = system.solve()
    assert "Q.length" in result and "Q.width" not in result and len(repr(result["Q.length"])) < 200
    assert len(system.sweep({"c": [1, 2]}).plot("Q.length").axes) == 1
