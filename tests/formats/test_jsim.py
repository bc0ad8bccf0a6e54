"""JSIM files: against closed forms, and against the engine of JMT."""

import csv
import random
import re
from importlib import resources

import pytest
from jsim_models import Jsim, exp, features, routing

import tcgen
from tcgen.formats.jsim._export.elements import built, count, section, value

SPECS = resources.files("tcgen.specs")
# The system response time of a class, or of all, from up to three million samples of JMT's engine of 2022.
JMT = {
    "DPS": ("A", 2.81),
    "GPS": ("A", 2.71),
    "HeadStrategyPriority": ("A", 3.34),
    "LEPTStrategy": ("A", 2.23),
    "LJFStrategy": ("A", 3.53),
    "RandStrategyPriority": ("A", 3.34),
    "SJFStrategyPriority": ("A", 2.76),
    "TailStrategyPriority": ("A", 3.34),
    "balking": ("A", 1.99),
    "blocked or dropped": ("A", 2.86),
    "blocked source of two classes": ("A", 2.52),
    "blocked source": ("", 2.25),
    "blocking": ("", 3.93),
    "branch probabilities": ("", 1.77),
    "class switch": ("", 2.26),
    "drop": ("", 2.48),
    "exhaustive": ("A", 2.99),
    "fastest service": ("", 1.13),
    "fork with a limit": ("", 1.63),
    "gated": ("A", 3.13),
    "guard": ("", 3.78),
    "least utilization": ("", 1.54),
    "limited": ("A", 3),
    "load-dependent delay": ("", 2.94),
    "load-dependent queue": ("", 4.97),
    "quorum": ("", 0.558),
    "random subset": ("", 0.967),
    "region that drops": ("A", 1.7),
    "region with priorities": ("A", 4.26),
    "region": ("A", 1.76),
    "reneging": ("A", 1.6),
    "retrials": ("", 3.82),
    "round robin": ("", 1.47),
    "routing by load": ("", 3.17),
    "scaler": ("", 7.34),
    "semaphore": ("", 3.31),
    "shared join": ("", 1.81),
    "shortest queue": ("", 1.24),
    "shortest response time": ("", 1.34),
    "waiting or dropped": ("A", 2.72),
    "waiting queue": ("", 3.59),
    "weighted round robin": ("", 1.52),
}


def load(model, **parameters):
    return tcgen.load("m.jsimg", parameters, text=model.text())


def mm1(**queue):
    return Jsim(Jobs=None).source(exp(1), ["M/M/1 queue"]).queue("M/M/1 queue", exp(2), ["Sink"], **queue)


def repairmen():
    return Jsim(A=2).delay("Users", exp(1), ["Cpu"]).queue("Cpu", exp(2), {"Users": 0.5, "Cpu": 0.5})


@pytest.mark.parametrize("name", features())
def test_each_feature_agrees_with_jmt(name):
    job_class, expected = JMT[name]
    key = f"|{job_class}|System Response Time"
    result = load(features()[name].ask(key)).simulate(seed=1, events=1_500_000, workers=1)
    assert result[key].value == pytest.approx(expected, rel=0.025)


def test_the_measures_of_an_open_model():
    expected = {
        "M/M/1 queue||Number of Customers": 4 / 7,
        "M/M/1 queue|Jobs|Queue Time": 1 / 6,
        "M/M/1 queue||Response Time": 2 / 3,
        "M/M/1 queue||Utilization": 3 / 7,
        "M/M/1 queue||Drop Rate": 1 / 7,
        "M/M/1 queue||Arrival Rate": 1,
        "Sink||Throughput per Sink": 6 / 7,
        "Sink||Response Time per Sink": 2 / 3,
        "||System Drop Rate": 1 / 7,
        "||System Power": 9 / 7,
    }
    result = load(mm1(size=2).ask(*expected)).solve()
    assert result.exact
    for key, number in expected.items():
        assert result[key].value == pytest.approx(number), key
        assert result[key].low - 1e-12 <= number <= result[key].high + 1e-12
    assert result["M/M/1 queue.length"].value == pytest.approx(4 / 7)


def test_a_closed_class_is_measured_at_its_reference_station():
    # With a demand of 1 at each, the states 0, 1 and 2 at the processor have the weights 1, 2 and 2.
    expected = {
        "||System Throughput": 0.8,
        "||System Response Time": 2.5,
        "Cpu||Residence Time": 1.5,
        "Cpu||Response Time": 0.75,
    }
    result = load(repairmen().ask(*expected)).solve()
    assert [result[key].value for key in expected] == pytest.approx([*expected.values()])
    assert result["System.response_time"].value == pytest.approx(2.5)


def test_the_system_response_time_leaves_out_jobs_that_are_dropped_on_the_way():
    """They have spent 1 at the delay, and those that get through have spent 2."""
    model = (
        Jsim(A=None).source(exp(3), ["Way"]).delay("Way", exp(1), ["Q"]).queue("Q", exp(1), ["Sink"], size=1)
    )
    result = load(model.ask("||System Response Time")).solve()
    assert result["||System Response Time"].value == pytest.approx(2, rel=0.02)
    unclocked = load(model, clocked=0).solve()
    assert unclocked.exact
    assert "no value for the file's ||System Response Time" in " ".join(unclocked.warnings)


def test_a_job_that_goes_straight_to_the_sink_counts():
    model = Jsim(A=None).source(exp(1), {"Q": 0.5, "Sink": 0.5}).queue("Q", exp(1), ["Sink"])
    assert load(model).solve()["System.response_time"].value == pytest.approx(1)


def test_a_class_without_service_passes_a_delay_and_waits_at_a_queue():
    times = {"A": exp(2), "B": ("det", [0])}
    model = (
        Jsim(A=None, B=None).source(exp(1), ["Way"]).delay("Way", times, ["Q"]).queue("Q", times, ["Sink"])
    )
    result = load(model).simulate(seed=1, events=1e6, workers=1)
    assert result["Way.throughput"].value == pytest.approx(2, rel=0.02)
    assert result["Way.response_time[B]"].value == 0
    assert result["Q.response_time[B]"].value == pytest.approx(0.5, rel=0.04)


@pytest.mark.parametrize(
    ("time", "mean", "second"),
    [
        (("det", [0.5]), 0.5, 0.25),
        (("erlang", [6, 3]), 0.5, 1 / 3),
        (("hyperexp", [0.25, 1, 3]), 0.5, 2 / 3),
        (("gamma", [0.5, 1]), 0.5, 0.75),
        (("uniform", [0, 1]), 0.5, 1 / 3),
        (("pareto", [3, 1 / 3]), 0.5, 1 / 3),
        (("weibull", [0.25, 0.5]), 0.5, 1.5),
        (("lognormal", [-1, 1]), 0.60653066, 1),
        (("ph", [[[0.5, 0.5]], [[-4, 4], [0, -4]]]), 0.375, 0.25),
    ],
)
def test_distributions_and_a_change_of_their_means(time, mean, second):
    model = Jsim(A=None).source(exp(1), ["Q"]).queue("Q", time, ["Sink"])
    for factor, given in ((1, {}), (0.5, {"Q.service[A]": mean / 2})):
        expected = factor**2 * second / (2 - 2 * factor * mean)
        assert load(model, **given).solve()["Q.waiting_time"].value == pytest.approx(expected, rel=1e-6)


def test_a_trace_is_looked_for_beside_the_model(tmp_path):
    model = mm1()
    replayer = [
        built("x.Replayer", "Replayer"),
        built("x.ReplayerPar", "par", value("fileName", r"C:\Users\ada\times.txt")),
    ]
    model.nodes["M/M/1 queue"][1][2][1][:] = replayer
    (tmp_path / "m.jsimg").write_text(model.text())
    with pytest.raises(tcgen.InputError, match=r"times\.txt is not beside the model"):
        tcgen.load(tmp_path / "m.jsimg")
    (tmp_path / "times.txt").write_text("0.25\n0.75\n")
    result = tcgen.load(tmp_path / "m.jsimg").simulate(seed=1, events=4e5, workers=1)
    assert result["M/M/1 queue.utilization"].value == pytest.approx(0.5, rel=0.02)


def test_a_logger_passes_jobs_on_and_writes_nothing(tmp_path):
    model = mm1().router("Log", ["M/M/1 queue"])
    model.links[0] = "Source", "Log"
    model.nodes["Log"][1] = section(
        "LogTunnel", value("logfilePath", str(tmp_path)), value("logfileName", "x.csv")
    )
    assert load(model).solve()["System.length"].value == pytest.approx(1)
    assert not [*tmp_path.iterdir()]


def test_unlike_servers_that_are_taken_in_order():
    from tcgen.formats.jsim._export.elements import array
    from tcgen.formats.jsim._export.times import service

    def crews(policy):
        model = mm1(size=2, servers=2)
        for parameter in (
            array("x.ServiceStrategy", "ServiceStrategy", [service(exp(1)), service(exp(2))]),
            array("x.String", "serverNames", [value("name", "Slow"), value("name", "Fast")]),
            array("x.Integer", "serversPerServerType", [count("servers", 1), count("servers", 1)]),
            array(
                "x.Object",
                "serverCompatibilities",
                [array("x.Boolean", "row", [value("can", True)]) for _ in "12"],
            ),
            value("schedulingPolicy", policy),
        ):
            model.replace("M/M/1 queue", 1, parameter)
        return model

    for policy, rates in (
        ("Order (Assign according to order below)", (1, 2)),
        ("FSF (Fastest Servers First)", (2, 1)),
    ):
        text = "Q: station ( lambda = 1  mu = {}  nu = 2 )  G: server_group ( at = Q  mu = {} )".format(
            *rates
        )
        expected = tcgen.load("m.qn", text=text).solve()["Q.length"].value
        assert load(crews(policy)).solve()["M/M/1 queue.length"].value == pytest.approx(expected)
    with pytest.raises(tcgen.InputError, match="unlike servers that are chosen by RAIS"):
        load(crews("RAIS"))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"Server"', '"Cache"', r":\d+:\d+: M/M/1 queue has a section Cache"),
        ("TailStrategy", "EDDStrategy", "M/M/1 queue has the discipline EDDStrategy"),
        ('random.Exponential"', 'random.StudentT"', "Source has the distribution"),
        ('name="maxJobs"', 'name="turbo"', "M/M/1 queue has the parameter turbo"),
        ("RandomStrategy", "OracleStrategy", "Source has the routing"),
        ('target="Sink"', 'target="Sunk"', "Did you mean Sink"),
        ("<value>2.0<", "<value>2,5<", "decimal comma"),
        ("<connection ", "<link ", "<link> is not supported"),
        ("archive", "model", "no JSIM model"),
    ],
)
def test_refusals(old, new, words):
    with pytest.raises(tcgen.InputError, match=words):
        tcgen.load("m.jsimg", text=mm1().text().replace(old, new))


def test_a_damaged_file_is_read_or_refused():
    draw, read, models = (
        random.Random(1),
        0,
        [each.ask("||System Response Time").text() for each in features().values()],
    )
    odd = ["0", "-1", "1e30", "1e999", "0.5", "null", "é", "", "A", "Sink", "Fork"]
    for _ in range(400):
        words = re.split(r'((?<=<value>)[^<]*|(?<==")[^"]*)', draw.choice(models))
        for _ in range(draw.randint(1, 3)):
            words[draw.randrange(1, len(words), 2)] = draw.choice([*odd, *draw.sample(words[1::2], 6)])
        try:
            tcgen.load("m.jsimg", text="".join(words))
            read += 1
        except tcgen.TcgenError as error:
            assert error.place.file == "m.jsimg"
    assert read > 50


def run(cli, tmp_path, model):
    (tmp_path / "m.jsimg").write_text(model.text())
    done = cli("run", tmp_path / "m.jsimg", "--out", tmp_path / "out.csv")
    assert done.status == 0, done.err
    return [*csv.DictReader((tmp_path / "out.csv").read_text("utf-8-sig").splitlines())], done


@pytest.mark.parametrize(
    ("kind", "fields", "loads"),
    [
        ("ArrivalRate", {"Class": "Jobs", "From": 0.5, "To": 1.5}, [0.25, 0.5, 0.75]),
        ("ArrivalRate", {"Is_single_class": "false", "To": 150}, [0.5, 0.625, 0.75]),
        ("ServiceTimes", {"Class": "Jobs", "Station": "M/M/1 queue", "To": 0.9}, [0.5, 0.7, 0.9]),
    ],
)
def test_a_what_if_on_rates_and_times(cli, tmp_path, kind, fields, loads):
    key = "||System Number of Customers"
    rows, _ = run(cli, tmp_path, mm1().ask(key).what_if(kind, Steps=3, **fields))
    assert [float(row[key]) for row in rows] == pytest.approx([each / (1 - each) for each in loads])


@pytest.mark.parametrize(
    ("kind", "fields", "jobs"),
    [
        ("NumberOfCustomer", {"Class": "A", "To": 8}, [(2, 4), (5, 4), (8, 4)]),
        ("NumberOfCustomer", {"Is_single_class": "false", "To": 13}, [(2, 4), (3, 6), (4, 8)]),
        ("PopulationMix", {"Class": "B", "From": 0, "To": 1}, [(6, 0), (3, 3), (0, 6)]),
    ],
)
def test_a_what_if_on_populations(cli, tmp_path, kind, fields, jobs):
    keys = [f"|{each}|System Number of Customers" for each in "AB"]
    model = Jsim(A=2, B=4).delay("Users", exp(1), ["Cpu"]).queue("Cpu", exp(2), ["Users"])
    rows, _ = run(cli, tmp_path, model.ask(*keys).what_if(kind, Steps=3, **fields))
    assert [tuple(round(float(row[key]), 6) for key in keys) for row in rows] == jobs


def test_run_takes_the_precision_and_the_confidence_of_the_file(cli, tmp_path):
    key = "||System Response Time"
    (row,), done = run(cli, tmp_path, features()["quorum"].ask(key))
    assert "99% confidence" in done.out
    assert 0 < float(row[f"{key} high"]) / float(row[key]) - 1 < 0.03


def test_as_qn_it_is_plain_and_keeps_its_drawing():
    text = (
        mm1(size=3)
        .text()
        .replace("<jmodel />", '<jmodel><station name="Sink"><position x="100" y="40"/></station></jmodel>')
    )
    written = tcgen.load("m.jsimg", text=text).to_text("qn")
    assert '"M/M/1 queue": station ( mu = 2   nu = 3   t[Sink] = 1 )' in written
    assert "# positions: Sink 150 60" in written


@pytest.mark.parametrize("name", features())
def test_each_feature_survives_as_qn(name):
    text = load(features()[name]).to_text("qn")
    again = tcgen.load("m.qn", text=text).to_text("qn")
    assert re.sub("#.*", "", again).strip() == re.sub("#.*", "", text).strip()


@pytest.mark.parametrize("name", ["shop", "time_sharing", "open_central_server", "web_tier", "kanban"])
def test_our_examples_keep_their_measures_as_jsimg(name):
    system = tcgen.load(SPECS / f"{name}.qn")
    ours, theirs = system.solve(), tcgen.load("m.jsimg", text=system.to_text("jsimg", partial=True)).solve()
    known = {each.key for each in theirs if each.node != "System"}
    same = [each for each in ours if each.key in known and each.name in ("throughput", "utilization")]
    assert len(same) > 3
    for each in same:
        assert theirs[each.key].value == pytest.approx(each.value, rel=1e-6), each.key


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Q: station ( lambda = 1  mu = 1 + Q.Length )", "the mu of Q, which must be constant"),
        ("Q: station ( lambda = 1  mu = 2  batch = [1, 2] )", "the batch of Q"),
        (
            "Q: station ( lambda = 1  service = triangular(low = 0, mode = 0.1, high = 1) )",
            "distribution triangular",
        ),
        ("Q: station ( lambda = 1  mu = 2 )  measure Full = Q.Length > 2", "--partial"),
    ],
)
def test_what_jsimg_cannot_express(text, words):
    with pytest.raises(tcgen.NotApplicableError, match=words):
        tcgen.load("m.qn", text=text).to_text("jsimg")


def test_routing_by_length_sends_jobs_to_a_full_queue_too():
    model = Jsim(A=None).source(exp(50), ["P", "Q"], routing("ShortestQueueLengthRoutingStrategy"))
    result = load(model.queue("P", exp(1), ["Sink"], size=1).queue("Q", exp(1), ["Sink"], size=9)).solve()
    assert result["Q.length"].value < 2.1
