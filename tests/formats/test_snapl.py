import random
import re

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from snapl_programs import EVERYTHING, OFFICE, run

import tcgen
from tcgen._base.errors import InputError, LimitError, TcgenError
from tcgen.formats.snapl._report import show_output

SMALL = """small VARIABLE n; LET n = 3;
WORKLOAD a CLASS x, y MPL n; WORKLOAD b MPL 2;
CENTRE t DELAY TIMEALL 2; CENTRE d(2) FCFS SPEED 1, 1.5 TIMEALL 0.5;
CENTRE c LCFS TIME a 0.3 TIME b 0.2; CENTRE m MICRO; CENTRE idle PS;
ROUTE a FROM x@t TO x@c FROM x@c TO y@d, m FREQ 2, 1 FROM y@d TO x@c FROM m TO t;
ROUTE b FROM c TO d(1) FROM d(1) TO c;
"""
HEAD = "m\nWORKLOAD w CLASS a, b {};\nCENTRE p PS TIMEALL 1; CENTRE q PS TIMEALL 1; CENTRE r PS TIMEALL 1;\n"


def load(text, **parameters):
    return tcgen.load("p.snap", parameters, text=text)


def means(system, method="mva"):
    return {v.key: v.value for v in system.solve(method) if v.name in ("length", "throughput") and v.value}


def refusal(text):
    with pytest.raises(InputError) as caught:
        load(text)
    return str(caught.value)


def test_classes_are_named_with_their_workload():
    assert f"{load(OFFICE).solve()['drive.length[clerks:save]'].value:.6g}" == "10.8004"


def test_the_chain_and_a_simulation_agree_with_mva():
    system = load(SMALL)
    exact = means(system)
    assert means(system, "ctmc") == pytest.approx(exact, rel=1e-6)
    assert exact["m.throughput"] == pytest.approx(exact["t.throughput"])
    simulated = system.simulate(seed=1, events=200_000, workers=1)
    assert simulated["d(1).length[b]"].value == pytest.approx(exact["d(1).length[b]"], rel=0.03)


def test_the_commands(cli, tmp_path):
    path = tmp_path / "small.snap"
    path.write_text(SMALL)
    assert cli("generate", path, "--set", "N=1", "--set", "b.MPL=0", "--json").json["states"] == 4
    assert cli("sweep", path, "--vary", "n=1..2", "--method", "mva").status == 0
    assert load(SMALL).parameters == {"n": 3, "a.mpl": 3, "b.mpl": 2, "t.timeall": 2, "d.timeall": 0.5}
    assert means(load(SMALL, **{"t.timeall": 5})) == means(load(SMALL.replace("TIMEALL 2", "TIMEALL 5")))


def test_a_submodel_is_its_centres():
    nested = """m WORKLOAD w CLASS a, b MPL 3;
        SUBMODEL s; OPTIONS NODES = 5; CENTRE p PS TIMEALL 1; CENTRE q FCFS TIMEALL 2;
          ROUTE w FROM ENTRY TO p FROM p TO b@q, EXIT FREQ 1, 1 FROM q TO a@EXIT; END;
        CENTRE t DELAY TIMEALL 4; ROUTE w FROM a@t TO s FROM a@s TO t, s FREQ 3, 1;"""
    flat = """m WORKLOAD w CLASS a, b MPL 3;
        CENTRE p PS TIMEALL 1; CENTRE q FCFS TIMEALL 2; CENTRE t DELAY TIMEALL 4;
        ROUTE w FROM a@t TO a@p FROM a@p TO b@q, a@t, a@p FREQ 4, 3, 1 FROM b@q TO a@t, a@p FREQ 3, 1;"""
    assert means(load(nested)) == pytest.approx(means(load(flat)), rel=1e-12)


def test_an_mpl_distribution_is_its_average():
    spread, whole = (means(load(SMALL.replace("MPL 2", f"MPL {mpl}"))) for mpl in ("1#3, 5#1", "2"))
    assert spread == whole
    assert not load(SMALL.replace("MPL 2", "MPL 1#0.5, 2#0.5")).solve().exact


def test_an_array_of_centres_may_be_declared_in_parts():
    text = "m WORKLOAD w ARRIVAL 4; CENTRE d(1) DELAY TIMEALL 1; CENTRE d(2) DELAY TIMEALL 3;"
    found = means(load(text + "ROUTE w FROM ENTRY TO d FROM d TO EXIT;"))
    assert (found["d(1).length"], found["d(2).length"]) == pytest.approx((2, 6))


@given(st.integers(0, 10**6))
def test_rates_solve_the_traffic_equations_whichever_centres_take_no_time(seed):
    rng = np.random.default_rng(seed)
    size = int(rng.integers(1, 7))
    weights = rng.integers(1, 5, (size + 1, size + 1)) * (rng.random((size + 1, size + 1)) < 0.5)
    weights[np.arange(size + 1), np.roll(np.arange(size + 1), -1)] += 1  # a ring through the outside, 0
    kinds = ["DELAY TIMEALL 1", *rng.choice(["MICRO", "PS TIMEALL 0", "PS", "DELAY TIMEALL 1"], size - 1)]
    names = [f"c{number}" for number in range(size)]
    text = "m WORKLOAD w ARRIVAL 2;" + "".join(f"CENTRE {n} {k};" for n, k in zip(names, kinds, strict=True))
    for source, row in zip(["ENTRY", *names], weights, strict=True):
        text += f"ROUTE w FROM {source} TO EXIT, {', '.join(names)} FREQ {', '.join(map(str, row))};"
    chances = weights / weights.sum(axis=1, keepdims=True)
    rates = np.linalg.solve(np.eye(size) - chances[1:, 1:].T, 2 * chances[0, 1:])
    assert np.ravel(run(text, "REPORT RATE w@ALL;").outputs[0].values) == pytest.approx(rates, rel=1e-10)
    solved = means(load(text))
    for name, rate in zip(names, rates, strict=True):
        assert solved.get(f"{name}.throughput", rate) == pytest.approx(rate, rel=1e-10)


@given(st.booleans(), st.sets(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=12))
def test_routes_are_valid_if_and_only_if_they_are_strongly_connected(closed, edges):
    graph = nx.DiGraph(edges)
    stops = ["b@r" if closed else "{}", "a@p", "b@p", "a@q", "b@q"]
    branches = [
        f"FROM {stops[a].format('ENTRY')} TO {stops[b].format('EXIT')} FREQ 1" for a, b in sorted(edges)
    ]
    text = HEAD.format("MPL 2" if closed else "ARRIVAL 0.01") + f"ROUTE w {' '.join(branches)};"
    if nx.is_strongly_connected(graph) and (closed or (0 in graph and len(graph) > 1)):
        assert means(load(text))
    else:
        assert re.match(r"p.snap:\d+:\d+: (class w:[ab] at \w+|the open workload w) ", refusal(text))


@pytest.mark.parametrize(
    ("load_", "routes", "message"),
    [
        ("MPL 1", "FROM a@p TO a@p, b@q FREQ 1, 1", "class w:b at q is visited but never left"),
        ("MPL 1", "FROM a@p, b@q TO a@p", "class w:b at q is left but never visited"),
        ("MPL 1", "FROM a@p TO p FROM q TO p", "w at q is left but never visited"),
        ("MPL 1", "FROM a@p TO a@p FROM b@q TO b@q", "class w:b at q cannot be reached from class w:a at p"),
        ("MPL 1", "FROM a@p TO p, q FREQ 1, 1 FROM q TO q", "w:a at q has no path back to class w:a"),
        ("MPL 1", "FROM b@p TO p, EXIT FREQ 1, 1", "class w:b at p is routed to EXIT"),
        ("MPL 1", "FROM ENTRY, b@p TO b@p", "class w:b at p is reached from ENTRY"),
        ("MPL 1", "FROM p TO p, q FREQ 1, 0 FROM q TO q, p FREQ 1, 0", "at q has no path to class w:a at p"),
        ("ARRIVAL 1", "FROM p TO EXIT", "the open workload w has no route from ENTRY"),
        ("ARRIVAL 1 AS b", "FROM ENTRY TO p FROM p TO p", "class w:b at p has no path to EXIT"),
        ("ARRIVAL 1", "FROM ENTRY TO p FROM p TO p, EXIT FREQ 1, 0", "w:a at p has no path to EXIT whose"),
        ("ARRIVAL 1", "FROM ENTRY TO EXIT FROM b@q TO q", "class w:b at q cannot be reached from ENTRY"),
        ("ARRIVAL 1", "FROM ENTRY TO EXIT", "no centre takes any time"),
        ("ARRIVAL 1", "FROM p TO ENTRY", "no route leads to ENTRY"),
        ("MPL 1", "FROM a@p TO p FROM a@p TO q", "class w:a at p is routed twice"),
        ("MPL 1", "FROM a@p TO p, q FREQ 0, 0", "the frequencies from class w:a at p are all 0"),
        ("MPL 1", "FROM a@p TO p, q FREQ 2, -1", "a frequency from class w:a at p is -1"),
        ("MPL 1", "FROM a@p TO p, q FREQ 1", "2 targets and 1 frequencies"),
    ],
)  # fmt: skip
def test_a_fault_of_routing_names_the_class_and_the_centre(load_, routes, message):
    assert message in refusal(HEAD.format(load_) + f"ROUTE w {routes};")


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("CENTRE DRIVE MICRO;", "12:8: the centre DRIVE is declared twice"),
        ("CENTRE e FCFS TIME edit 1;", "one time for all classes"),
        ("CENTRE e MICRO TIMEALL 1;", "takes no time"),
        ("CENTRE e PS SPEED 1, 0 TIMEALL 1;", "12:22: a speed of e is 0"),
        ("CENTRE e PS TIME night 1 TIME fetch 2;", "class night:fetch has two times at e"),
        ("CENTRE e PS TIMEALL x;", "x has no value yet"),
        ("WORKLOAD idle MPL 1;", "the workload idle has no routes"),
        ("WORKLOAD e CLASS edit MPL 1; CENTRE f PS TIME edit 1;", "several workloads have a class edit"),
        ("ROUTE night FROM compute@desks TO clerks:edit@desks;", "clerks:edit is no class of night"),
        ("SUBMODEL s; ROUTE night FROM ENTRY TO drive; END;", "drive is a part of the whole model"),
        ("SUBMODEL s; BEGIN END.", "12:1: this SUBMODEL is never closed"),
        ("LET x = QUEUE ALL@drive;", "no statistics before the model is complete"),
        ("OPTIONS MARGINS = 1;", "Did you mean MARGIN?"),
        ("PRINT 1; END.", "belongs to the evaluation section"),
        ("BEGIN CENTRE e MICRO; END.", "or use MODIFY_CENTRE"),
        ("BEGIN END. LET x = 1;", "after the program's END"),
        ("| no end", "12:1: this comment is never closed"),
        ("LET x = (1 +", "the file ends in the middle of a statement"),
        ("VARIABLE big(1e9);", "from 1 to 1,000,000"),
    ],
)
def test_errors_of_definition(more, message):
    assert message in refusal(OFFICE + more)


def test_errors_of_syntax_are_all_found_in_one_pass():
    lines = [
        "BEGIN",
        "LET x = 1",
        "LET = 3;",
        "IF x > THEN PRINT 1; ENDIF;",
        "PRINT 'a;",
        "PRNT 3;",
        "ENDLOOP;",
    ]
    found = refusal(OFFICE + "\n".join([*lines, "WHILE x DO", "END."])).splitlines()
    places = ["13:10", "14:5", "15:8", "16:7", "17:1", "18:1", "19:1"]
    assert [line.split(": ")[0] for line in found] == [f"p.snap:{place}" for place in places]
    assert "semicolon" in found[0] and "Did you mean PRINT?" in found[4]


def test_errors_of_meaning_are_all_found_and_none_follows_from_another():
    text = OFFICE.replace("TIMEALL 20", "TIMEALL -1").replace("TO think@desks", "TO thnk@desks")
    found = refusal(text.replace("MPL 10", "MPL ten")).splitlines()
    assert [line.split(":")[1] for line in found] == ["3", "6", "10"]


@pytest.mark.parametrize(
    "more",
    [
        "LET x = " + "-" * 300 + "1;",
        "LET x = " + "(1 + " * 3000 + "1" + ")" * 3000 + ";",
        "BEGIN " + "IF 1 THEN " * 300,
        "".join(f"SUBMODEL s{number};" for number in range(300)),
        "VARIABLE a(600000), b(600000);",
        "CENTRE a(6000) MICRO; CENTRE b(6000) MICRO;",
        "CENTRE a(1000) MICRO; ROUTE night FROM fetch@a TO a;",
        "+" * 500_000,
    ],
    ids=range(8),
)
def test_limits(more):
    with pytest.raises(LimitError, match="limit of"):
        load(OFFICE + more)


def test_nesting_up_to_the_limit_runs():
    statements = "IF 1 THEN " * 200 + "PRINT " + "(1 + " * 200 + "1" + ")" * 200 + ";" + "ENDIF;" * 200
    assert run(OFFICE, statements).numbers == [201]


def test_includes(cli, tmp_path):
    (tmp_path / "lib").mkdir()
    main, first, second = tmp_path / "m.snap", tmp_path / "lib/a.inc", tmp_path / "lib/b.inc"
    main.write_text(OFFICE + r"BEGIN LOOP k = 1 TO 2 INCLUDE 'lib\a.inc'; ENDLOOP; END.")
    first.write_text("INCLUDE 'b.inc'; INCLUDE 'b.inc';")
    second.write_text("PRINT k;", encoding="utf-16")
    assert cli("run", main).out.split() == ["1", "1", "2", "2"]
    second.write_text("\n PRINT y;")
    assert cli("run", main).err.startswith(f"{second}:2:8: no variable y")
    second.write_text("INCLUDE '../lib/a.inc';")
    assert "include each other: m.snap -> a.inc -> b.inc -> a.inc" in cli("run", main).err
    second.unlink()
    assert cli("solve", main).err.startswith(f"{first}:1:1: cannot read")


def test_includes_that_multiply_are_refused(tmp_path):
    for number in range(15):
        (tmp_path / f"{number}.inc").write_text(f"INCLUDE '{number + 1}.inc';" * 3 * (number < 14))
    with pytest.raises(LimitError, match="1,000 files"):
        tcgen.load(tmp_path / "m.snap", text=OFFICE + "INCLUDE '0.inc';")


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: text.replace("\n", "\r").encode("cp1252") + b"\x1a",
        lambda text: (
            text.replace("\n", " \t\n\n").replace(" ", "\u00a0").replace("busy\u00a0", "busy ").encode()
        ),
        lambda text: text.swapcase().encode(),
        lambda text: re.sub("'(.*?)'", r"‘\1’", text).encode(),
    ],
)
def test_files_as_people_save_them(cli, tmp_path, saved):
    clean, variant = tmp_path / "clean.snap", tmp_path / "variant.snap"
    clean.write_text(EVERYTHING, encoding="utf-8")
    variant.write_bytes(saved(EVERYTHING))
    expected, found = cli("run", clean), cli("run", variant)
    assert (found.status, found.out.casefold()) == (0, expected.out.casefold())


def mutated(seed):
    rng = random.Random(seed)
    tokens = re.findall(r"'[^']*'|\|.*\||\d[\d.e-]*|\w+|>=|\n|\S", EVERYTHING)
    numbers, extra = ["0", "-1", "0.5", "7", "1e300", "1e-300", "n", "i"], [*"'|\"$(\\é", "INCLUDE", "PLOT"]
    for _ in range(rng.choice([1, 1, 1, 2, 5])):
        at, way = rng.randrange(len(tokens)), rng.randrange(6)
        if way < 2:
            at = rng.choice([n for n, token in enumerate(tokens) if token[0].isdigit()])
            tokens[at] = rng.choice(numbers)
        elif way == 2:
            alike = [token for token in tokens if token.islower() == tokens[at].islower()]
            tokens[at] = rng.choice(alike)
        else:
            tokens[at : at + rng.randrange(3)] = rng.choices(tokens + extra, k=rng.randrange(2))
    return " ".join(tokens[: rng.randrange(len(tokens)) if rng.random() < 0.05 else None])


def test_a_damaged_program_ends_in_a_result_or_a_located_error():
    ran = 0
    for seed in range(400):
        try:
            ran += all(show_output(each) is not None for each in run(mutated(seed), max_steps=2000).outputs)
        except TcgenError as error:
            assert error.place.file == "p.snap", seed
            assert error.place.line or "the model has no" in error.cause, seed
    assert 40 < ran < 360
