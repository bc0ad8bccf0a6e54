from importlib.resources import files
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jmva_files import jmva, solutions
from mangling import fuzz, saved_forms

import tcgen

EXAMPLE = (files("tcgen.specs") / "web_shop.jmva").read_text()
CLASSES = {"A": 'population="4"', "B": 'population="2"', "Web": 'rate="0.5"'}
STATIONS = [
    ("delaystation", "Think", 1, {"A": (3, 1), "B": (0, 1)}),
    ("listation", "Cpu", 1, {"A": (0.1, 4), "B": (0.3, 2), "Web": (0.2, 1)}),
    ("listation", "Disk", 2, {"A": (0.2, 3), "B": (0.5, 1), "Web": (0.4, 0.5)}),
]
MIXED = jmva(CLASSES, STATIONS)


def load(text, parameters=None):
    return tcgen.load("model.jmva", parameters, text=text)


def values(system, method="mva"):
    return {each.key.casefold(): each.value for each in system.solve(method)}


@pytest.fixture
def solved(cli, tmp_path):
    """The solutions that `tcgen run` writes."""

    def run(text, *options):
        (tmp_path / "in.jmva").write_text(text)
        run.done = cli("run", tmp_path / "in.jmva", "--out", tmp_path / "out.jmva", *options)
        assert run.done.status == 0, run.done.err
        run.root = ElementTree.parse(tmp_path / "out.jmva").getroot()
        return solutions(tmp_path / "out.jmva")

    return run


def test_the_comparison_in_chughs_appendix_a(solved):
    rest = """<algParams><algType name="Bard-Schweitzer" tolerance="1.0E-7"/><compareAlgs value="true">
        <whatIfAlg index="0" name="MVA" tolerance="1.0E-7" value="\n1"/>
        <whatIfAlg index="1" name="Chow" tolerance="0.01" value="1"/>
        <whatIfAlg index="3" name="AQL" tolerance="1.0\n E-7" value="0"/></compareAlgs></algParams>
        <whatIf className="C" type="Customer Numbers" values="5.0;6.0"/>
        <solutions ok="true"><algorithm name="MVA"><stationresults station="Gone">wrong</stationresults>
        </algorithm></solutions>"""
    text = jmva({"C": 'population="5"'}, [("listation", "S", 1, {"C": (0.027385234208403157, 1)})], rest)
    first, second = solved(text)
    assert first == {
        ("MVA", "S", "C"): pytest.approx([5, 36.516028761702174, 0.1369261710420158, 1]),
        ("Chow", "S", "C"): pytest.approx([5, 30.43002396808515, 0.16431140525041893, 5 / 6]),
    }
    assert second["MVA", "S", "C"][0] == pytest.approx(6)
    assert solved.root.find("solutions").attrib == {
        "algCount": "2",
        "iteration": "0",
        "iterationValue": "5.0",
        "ok": "true",
        "solutionMethod": "analytical whatif",
    }
    assert [each.get("index") for each in solved.root.iter("whatIfAlg")] == ["0", "1"]


def test_a_load_dependent_station_gives_the_numbers_that_jmt_stores(solved):
    """Those of a model among the tests of the Java Modelling Tools."""
    stations = [
        ("listation", "S1", 1, {"C": (0.1, 10)}),
        ("listation", "S2", 1, {"C": (1, 3)}),
        ("ldstation", "S3", 1, {"C": ("2.0;1.0;0.66666;0.5;0.5;0.5;0.5;0.5", 6)}),
    ]
    (found,) = solved(jmva({"C": 'population="8"'}, stations))
    assert found["MVA", "S1", "C"] == pytest.approx(
        [0.3887108422, 2.837509774, 1.369901333, 0.2837509774], rel=1e-9
    )
    assert found["MVA", "S3", "C"] == pytest.approx(
        [4.632401310, 1.702505864, 16.32558715, 0.9860476899], rel=1e-9
    )


def test_a_written_file_has_the_order_of_the_schema_and_every_class_at_every_station(solved):
    rest = '<whatIf type="Arrival Rates" values="1;2"/>'
    rest += '<algParams><algType name="MVA" maxSamples="7"/></algParams>'
    first, _ = solved(jmva(CLASSES, STATIONS, rest + "<description>a &lt; b</description>"))
    root = solved.root
    assert [each.tag for each in root] == [
        "description",
        "parameters",
        "algParams",
        "whatIf",
        *["solutions"] * 2,
    ]
    assert [each.tag for each in root[1]] == ["classes", "stations", "ReferenceStation"]
    assert (root[0].text, root.find(".//algType").get("maxSamples")) == ("a < b", "7")
    for station in root.find(".//stations"):
        assert [[entry.get("customerclass") for entry in part] for part in station] == [list(CLASSES)] * 2
    assert [each.get("measureType") for each in root.find(".//classresults")] == [
        "Number of Customers",
        "Throughput",
        "Residence time",
        "Utilization",
    ]
    assert first["MVA", "Think", "Web"] == [0, 0, 0, 0]
    assert first["MVA", "Think", "B"] == pytest.approx([0, first["MVA", "Disk", "B"][1], 0, 0])


@pytest.mark.parametrize(
    ("what_if", "parameters"),
    [
        ('type="Customer Numbers" className="A" values="1;7"', {"A.population": 7}),
        ('type="Number of Customers" values="1;1.5"', {"A.population": 6, "B.population": 3}),
        ('type="Arrival Rates" className="Web" values="0.1;0.9"', {"Web.rate": 0.9}),
        ('type="Arrival Rates" values="1;3;"', {"Web.rate": 1.5}),
        (
            'type="Population Mix" className="B" values="0;0.8333333333333334"',
            {"A.population": 1, "B.population": 5},
        ),
        ('type="Service Demands" stationName="Cpu" className="A" values="1;2"', {"Cpu.service[A]": 0.5}),
        (
            'type="Service Demands" stationName="Disk" values="1;2"',
            {"Disk.service[A]": 0.4, "Disk.service[B]": 1, "Disk.service[Web]": 0.8},
        ),
    ],
)
def test_each_kind_of_what_if(solved, what_if, parameters):
    _, last = solved(jmva(CLASSES, STATIONS, f"<whatIf {what_if}/>"))
    expected = values(load(MIXED, parameters))
    for kind in CLASSES:
        assert last["MVA", "Cpu", kind][0] == pytest.approx(expected[f"cpu.length[{kind.lower()}]"])


def test_a_point_that_saturates_fails_alone(solved):
    good, _ = solved(jmva(CLASSES, STATIONS, '<whatIf type="Arrival Rates" className="Web" values="1;6"/>'))
    assert good["MVA", "Cpu", "Web"][3] == pytest.approx(0.2)
    assert [each.get("ok") for each in solved.root.findall("solutions")] == ["true", "false"]
    assert "at rate[Web]=6" in solved.done.err and "unstable" in solved.done.err


def test_a_comparison_needs_no_what_if_and_says_what_it_cannot_run(solved):
    listed = "".join(
        f'<whatIfAlg name="{name}" value="1"/>' for name in ("CoMoM", "AQL", "Logistic Sampling")
    )
    text = jmva(
        {"C": 'population="3"'},
        [("listation", name, 1, {"C": (1, 1)}) for name in "XY"],
        f'<algParams><compareAlgs value="true">{listed}</compareAlgs></algParams>',
    )
    (found,) = solved(text)
    assert found["CoMoM", "X", "C"] == pytest.approx([1.5, 0.75, 2, 0.75])
    assert (
        "aql (approximate)" in solved.done.out and "Logistic Sampling, so it is left out" in solved.done.err
    )
    assert {key[0] for key in solved(text, "--method", "linearizer")[0]} == {"Linearizer"}


def test_the_example_runs_with_a_plot_and_a_table_and_is_never_overwritten(cli, tmp_path):
    (tmp_path / "shop.jmva").write_text(EXAMPLE)
    done = cli(
        "run", tmp_path / "shop.jmva", "--json", "--out", tmp_path / "t.csv", "--plot", tmp_path / "p.svg"
    )
    assert done.json["methods"] == ["mva", "bard-schweitzer", "linearizer"]
    assert len(done.json["points"]) == len((tmp_path / "t.csv").read_text().splitlines()) - 1 == 15
    assert "<svg" in (tmp_path / "p.svg").read_text()
    assert cli("run", tmp_path / "shop.jmva", "--out", tmp_path / "shop.jmva").status == 2
    assert (tmp_path / "shop.jmva").read_text() == EXAMPLE


@given(st.lists(st.sampled_from([0, 0.2, 0.5, 1, 3]), min_size=1, max_size=4).filter(any), st.booleans())
def test_the_routes_give_any_visits(visits, closed):
    stations = [("listation", f"S{n}", 1, {"C": (0.5, each)}) for n, each in enumerate(visits)]
    found = values(load(jmva({"C": 'population="1"' if closed else 'rate="0.25"'}, stations)))
    rate = 1 / (0.5 * sum(visits)) if closed else 0.25
    assert [found[f"s{n}.throughput"] for n in range(len(visits))] == pytest.approx(
        [rate * v for v in visits]
    )


def test_the_class_with_the_greater_priority_goes_first():
    classes = {"Low": 'rate="0.25" priority="1"', "High": 'rate="0.5" priority="2"'}
    found = values(load(jmva(classes, [("prsstation", "S", 1, dict.fromkeys(classes, (1, 1)))])))
    assert (found["s.length[high]"], found["s.length[low]"]) == pytest.approx((1, 2))


def test_classes_that_speed_up_differently_still_have_a_chain():
    classes = dict.fromkeys("AB", 'population="1"')
    found = values(load(jmva(classes, [("ldstation", "S", 1, {"A": ("1;0.5", 1), "B": ("1;2", 1)})])), "ctmc")
    assert (found["s.throughput[a]"], found["s.throughput[b]"]) == pytest.approx((1, 0.25))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (">0.3<", ">0,3<", "15:63: the service time of B at Cpu: 0,3 has a decimal comma"),
        (">0.3<", ">-1<", "at least 0"),
        ('customerclass="Web">0.2', 'customerclass="Wbe">0.2', "Did you mean Web?"),
        ('<visit customerclass="B">2</visit>', "", "B has a service time at Cpu but no visits"),
        ('classes number="3"', 'classes number="2"', "announces 2 and lists 3"),
        ('name="Disk"', 'name="Cpu"', "declared twice"),
        ('servers="2"', 'servers="0"', "at least 1"),
        ("</stations>", "", "the XML is broken inside <stations>"),
        ("</model>", '<blockingRegion name="r"/></model>', "blocking region"),
        ("</model>", '<whatIf type="Population Mix" className="A" values="2"/></model>', "Population Mix"),
        ("<model>", '<!DOCTYPE m [<!ENTITY a "b">]><model>', "entity"),
        ("<model>", "<model>" + "<a>" * 300, "nested deeper"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_place(old, new, words):
    with pytest.raises(tcgen.TcgenError) as caught:
        load(MIXED.replace(old, new))
    assert words in str(caught.value) and caught.value.place.line


def test_several_faults_are_found_in_one_pass():
    with pytest.raises(tcgen.InputError) as caught:
        load(MIXED.replace(">0.3<", ">x<").replace(">0.4<", "><"))
    assert [line.split(":")[1] for line in str(caught.value).splitlines()] == ["15", "19"]


def test_saved_forms_give_the_clean_result(tmp_path):
    text = MIXED.replace("Think", "Bühne")
    clean = values(load(text))
    for data in saved_forms(text):
        (tmp_path / "M.JMVA").write_bytes(data)
        assert values(tcgen.load(tmp_path / "M.JMVA")) == clean


def test_fuzzing_ends_in_a_model_or_a_located_error():
    stations = [*STATIONS, ("ldstation", "Pool", 1, {"A": ("2;1;0.5", 1), "B": ("4;2;1", 2)})]
    text = jmva(CLASSES, stations, '<whatIf type="Customer Numbers" className="A" values="1;2"/>')
    extras = [
        "<",
        ">",
        "&x;",
        "&#0;",
        "<!--",
        "<![CDATA[",
        "NaN",
        "-1",
        ";",
        "holstation",
        "<?xml ?>",
        "\x07",
    ]
    read, refused = fuzz("fuzz.jmva", text, extras, 800)
    assert read > 50 and refused > 50


def test_the_dialect_of_lqns(cli, tmp_path):
    def station(tag, name, time, more=""):
        times = f'<servicetimes><servicetime customerclass="c">{time}</servicetime></servicetimes>'
        return (
            f'<{tag} name="{name}" {more}>{times}<visits><visit customerclass="c">1</visit></visits></{tag}>'
        )

    stations = station("ldstation", "Cpu", "$S", 'servers="$m"') + station("delaystation", "Users", 1)
    (
        tmp_path / "m.jmva"
    ).write_text(f"""<model><parameters><classes><closedclass name="c" population="$n"/></classes>
        <stations>{stations}</stations></parameters>
        <whatIf className="c" type="Customer Numbers" values="1;2"/>
        <whatIf stationName="Cpu" type="Number of Servers" values="1;2"/>
        <whatIf stationName="Cpu" className="c" type="Service Time" values="1"/></model>""")
    points = cli("run", tmp_path / "m.jmva", "--json").json["points"]
    lengths = [
        next(m["value"] for m in each["measures"] if (m["node"], m["name"]) == ("Cpu", "length"))
        for each in points
    ]
    assert lengths == pytest.approx([0.5, 0.5, 1.2, 1])
