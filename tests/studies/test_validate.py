import math
from dataclasses import replace

import pytest
from product_forms import system

import tcgen
from tcgen import InputError
from tcgen._campaign.experiment import campaign
from tcgen._methods.dispatch import solve
from tcgen._methods.method import Method
from tcgen._methods.options import Options
from tcgen._problem.result import Result, Value
from tcgen._studies.validate.comparison import judge, kind_of
from tcgen._studies.validate.result import Trial
from tcgen._studies.validate.runner import OutOfTimeError, Runner

CYCLE = """A: station ( mu = 1  t[B] = 1 )
B: station ( mu = 2  t[A] = 1 )
Initialize: ( A.Length = 2 )
"""
BLOCKED = """A: station ( mu = 1  t[B] = 1  blocking = BAS )
B: station ( mu = 2  nu = 2  t[A] = 1 )
Initialize: ( A.Length = 4 )
"""
TROUBLE = """import time
from tcgen.extend import Method

class Stuck(Method):
    name = "stuck"
    def solve(self, problem, options):
        time.sleep(1000)
"""


class Skewed(Method):
    name = "skewed"

    def solve(self, problem, options):
        result = solve(problem, "mva")
        values = [Value(v.name, v.node, v.job_class, v.value * 1.0001) for v in result]
        return replace(result, method=self.name, measures=values)


class Broken(Method):
    name = "broken"

    def solve(self, problem, options):
        return 1 / 0


def validate(text, plugins=(), **options):
    return tcgen.load("m.qn", text=text, plugins=plugins).validate(**{"budget": math.inf} | options)


def made(method, length, radius=0.0, interval="none", exact=False):
    ends = (length - radius, length + radius) if radius else (None, None)
    result = Result("m.qn", method, [Value("length", "A", None, length, *ends, interval)], exact=exact)
    return Trial(method, result, kind=kind_of(result))


def test_every_method_is_measured_or_skipped_with_a_reason(cli, tmp_path):
    (path := tmp_path / "cycle.qn").write_text(CYCLE)
    done = cli("validate", path, "--budget", "inf", "--json")
    methods = {entry["method"]: entry for entry in done.json["methods"]}
    assert (done.status, done.json["reference"]) == (0, "mva")
    assert all(methods[name]["error"] < 1e-9 for name in ("ctmc", "convolution", "mom", "integral"))
    assert 0 < methods["simulate"]["error"] < 0.01 and methods["ctmc"]["seconds"] > 0
    assert "normal usage" in methods["panacea"]["skipped"]
    # Chow's fixed point has Q = X (1 + Q) at A and Q = X (1 + Q) / 2 at B; the true length of A is 10 / 7.
    rate = (9 - math.sqrt(17)) / 8
    assert methods["chow"]["error"] == pytest.approx((rate / (1 - rate) - 10 / 7) / 2)


@pytest.mark.parametrize(("tolerance", "status", "words"), [(0.1, 0, "passed"), (0.01, 1, "FAILED: chow")])
def test_the_tolerance_decides_the_exit_status(cli, tmp_path, tolerance, status, words):
    (path := tmp_path / "cycle.qn").write_text(CYCLE)
    done = cli("validate", path, "--budget", "inf", "--method", "chow", "--tolerance", tolerance)
    assert done.status == status and words in done.out


def test_exact_methods_that_disagree_fail_and_a_crash_is_reported():
    found = validate(CYCLE, [Skewed, Broken], methods="mva, skewed, broken")
    assert not found.passed and "exact methods disagree" in found["skewed"].failure
    assert "ZeroDivisionError" in found["broken"].skipped and "broken" in found.warnings[0]


def test_without_product_form_the_nearest_network_is_held_against_the_chain():
    found = validate(BLOCKED, methods="mva")
    nearest = found["mva (nearest product form)"]
    assert found.reference == "ctmc" and "no product form" in found["mva"].skipped
    assert "B has a capacity of 2" in nearest.note
    # B holds 0 to 3 jobs, the blocked one included, with the weights 8, 4, 2 and 1; but that one counts at A.
    assert nearest.error == pytest.approx((26 / 31 - 10 / 15) / 4)


def test_the_nearest_network_of_a_fork_and_a_join_keeps_its_jobs():
    text = """Fork: fork_loss ( t[A] = 1  t[B] = 1 )
    A: station ( mu = 1  t[Join, 1] = 1 )
    B: station ( mu = 1  t[Join, 2] = 1 )
    Join: join_loss ( Multiplier = 2  t[Fork] = 1 )
    Initialize: ( A.Length = 2  B.Length = 2 )"""
    assert system(text).solve("mva", nearest=True)["A.length"].value == pytest.approx(2)


def test_the_error_of_an_open_class_is_relative():
    text = """classes Web, Batch
    A: station ( discipline = PS  lambda[Web] = 0.5  mu = 1  t[Batch -> B] = 1 )
    B: station ( mu = 0.1  t[A] = 1 )
    Initialize: ( A.Length[Batch] = 30 )
    """
    exact, rough = (system(text).solve(method)["A.length[Web]"].value for method in ("mva", "chow"))
    found = validate(text, methods="chow")["chow"]
    assert (found.worst, found.error) == ("A.length[Web]", pytest.approx(abs(rough / exact - 1)))


def test_the_reference_is_exact_then_bounded_then_simulated():
    trials = [
        made("aql", 1.5),
        made("simulate", 1.41, 0.02, "confidence"),
        made("panacea", 1.42, 0.02, "bound"),
        made("mom", 10 / 7, exact=True),
    ]
    problem = system(CYCLE)._problem
    references = [judge(problem, trials[:count], None).reference for count in (4, 3, 2, 1)]
    assert references == ["mom", "panacea", "simulate", None]


@pytest.mark.parametrize(
    ("length", "passed", "doubt"), [(1.41, True, False), (1.46, True, True), (1.6, False, False)]
)
def test_the_noise_of_a_simulated_reference_is_allowed_for(length, passed, doubt):
    trials = [made("simulate", 1.4, 0.04, "confidence"), made("aql", length)]
    found = judge(system(CYCLE)._problem, trials, 0.01)
    assert (found.passed, bool(found.warnings), found.noise) == (passed, doubt, pytest.approx(0.02))


@pytest.mark.parametrize(("radius", "passed"), [(0.1, True), (0.01, False)])
def test_bounds_must_hold_the_exact_value(radius, passed):
    trials = [made("mom", 10 / 7, exact=True), made("panacea", 1.5, radius, "bound")]
    assert judge(system(CYCLE)._problem, trials, None).passed == passed


def test_a_model_that_is_no_network_is_compared_in_all_its_measures():
    text = """ctmc module m x : [0..1]; [] x=0 -> 3 : (x'=1); [] x=1 -> 1 : (x'=0); endmodule
    rewards "up" x=1 : 1; endrewards"""
    found = tcgen.load("m.sm", text=text).validate(budget=math.inf, methods="simulate")
    assert (found.reference, found.by_length) == ("ctmc", False)
    assert found["simulate"].error == pytest.approx(abs(found["simulate"].result["up"].value / 0.75 - 1))


def test_a_method_is_stopped_when_its_time_is_up(tmp_path):
    (plugin := tmp_path / "trouble.py").write_text(TROUBLE)
    model = tcgen.load("m.qn", text=CYCLE, plugins=[plugin])._model
    plugin.unlink()
    with Runner(model, 600, None) as runner:
        with pytest.raises(OutOfTimeError):
            runner.run("stuck", Options(), 0.1)
        assert runner.run("integral", Options(), 300)["A.length"].value == pytest.approx(10 / 7)


@pytest.mark.parametrize("options", [{"tolerance": -1}, {"budget": 0}, {"methods": "mvaa"}, {"seed": -1}])
def test_a_bad_option_is_refused(options):
    with pytest.raises(InputError):
        validate(CYCLE, **options)


def test_a_campaign_ranks_the_methods_as_the_report_does():
    design = {"models": 4, "classes": [2, 3], "populations": [100]}
    found = campaign(**design)
    worst = {method: run.error for method, run in found.worst().items()}
    assert found.passed and worst["linearizer"] == worst["de-souza-muntz"]
    assert max(worst["linearizer"], worst["aql"]) < worst["bard-schweitzer"] / 2 < worst["chow"] / 2
    assert campaign(**design, methods=["chow"], workers=1).worst()["chow"].error == worst["chow"]


def test_a_campaign_saves_models_that_repeat_their_errors(cli, tmp_path):
    design = "--models", 2, "--classes", 2, "--populations", 20, "--plot", tmp_path / "errors.pdf"
    done = cli("validate", "--campaign", *design, "--out", tmp_path, "--tolerance", 1e-4, "--json")
    assert done.status == 1 and (tmp_path / "errors.pdf").read_bytes().startswith(b"%PDF")
    assert (tmp_path / "campaign.csv").read_text().startswith("population,classes,method")
    for entry in done.json["worst"]:
        method = entry["method"]
        again = tcgen.load(tmp_path / f"worst-{method}.qn").validate(budget=math.inf, methods=method)
        assert again[method].error == pytest.approx(entry["error"], rel=1e-3)


@pytest.mark.parametrize("arguments", [(), ("m.qn", "--campaign"), ("m.qn", "--models", 3)])
def test_the_command_refuses_what_does_not_go_together(cli, arguments):
    done = cli("validate", *arguments)
    assert (done.status, done.err.count("\n")) == (2, 1)
