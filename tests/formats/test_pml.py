import json
from importlib.resources import files

import pytest
from mangling import fuzz, saved_forms

import tcgen

EXAMPLE = (files("tcgen.specs") / "order_desk.pml").read_text()
LOOP = "Ter : Cpu 1;\nCpu : Ter 1;\nTer 0.5; Ter IS;\nCpu 2; Cpu PS;\nDEGREE {2};\n"


def load(text, **parameters):
    return tcgen.load("model.pml", parameters, text=text)


def values(system, method="mva"):
    return {each.key.casefold(): each.value for each in system.solve(method)}


def refusal(text):
    with pytest.raises(tcgen.TcgenError) as caught:
        load(text)
    return str(caught.value)


@pytest.mark.parametrize("method", ["mva", "ctmc"])
@pytest.mark.parametrize("discipline", ["PS", "FCFS", "lcfs"])
def test_two_terminals_and_a_processor_give_the_machine_repair_model(method, discipline):
    weights = [1, 2 / 4, 2 / 16]
    found = values(load(LOOP.replace("PS", discipline)), method)
    assert found["cpu.length[1]"] == pytest.approx((weights[1] + 2 * weights[2]) / sum(weights))


def test_an_open_class_leaves_by_what_its_routes_leave_short():
    system = load("ARRIVAL A {(2) 1}; A : B 0.5; B : A 1; A 4; B 3; A, B FCFS;")
    assert values(system)["system.response_time"] == pytest.approx(2 / (4 - 2) + 1 / (3 - 1))


def test_the_example_is_the_network_that_it_describes():
    same = """classes "1", "2", "3", "4"
        Desk: station ( servers = inf  mu[1] = 1 / 20  mu[2] = 1 / 45  t[Cpu] = 1 )
        Cpu: station ( discipline = PS  mu[1] = 20  mu[2] = 10  mu[3] = 4  mu[4] = 25  lambda[4] = 2
            t[1 -> Desk] = 0.7  t[1 -> Disk1] = 0.15  t[1 -> Disk2] = 0.15  t[2 -> Disk1] = 0.5
            t[2 -> Disk2] = 0.5  t[3 -> Desk, 2] = 1  t[4 -> Disk1] = 0.2  t[4 -> Disk2] = 0.2 )
        Disk1: station ( discipline = PS  mu = 5  t[1 -> Cpu] = 1  t[2 -> Cpu, 3] = 1 )
        Disk2: station ( discipline = PS  mu = 5  t[1 -> Cpu] = 1  t[2 -> Cpu, 3] = 1 )
        Initialize: ( Desk.Length[1] = 8  Desk.Length[2] = 25 )"""
    assert values(load(EXAMPLE, clerks=8)) == pytest.approx(values(tcgen.load("same.qn", text=same)))


def test_hopping_jobs_can_be_simulated_and_turned_into_a_chain():
    system = load(
        LOOP + "CLASS TRANSITION {1, 2}; Cpu : Ter {0}; Cpu : Ter {{(2) 1}, {(2) 0, (1) 1}}; Cpu {2, 1};"
    )
    exact = values(system)["cpu.length[2]"]
    assert values(system, "ctmc")["cpu.length[2]"] == pytest.approx(exact)
    assert system.simulate(seed=1, events=200_000, workers=1)["Cpu.length[2]"].value == pytest.approx(
        exact, rel=0.05
    )


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("1 + 2 * 3", 7),
        ("(1 + 2) * 3", 9),
        ("-1 + 3", 2),
        ("-(1 - 3) + 1", 3),
        ("8 - 2 - 1", 5),
        ("1000 / 80 / 5", 2.5),
        ("-2 ^ 2 + 2 ^ -1 * -2 + 6", 1),
        ("(n) - 1", 2),
        ("(n - 2) (n + 1)", 4),
        ("(1 to n) .5e1", 5),
    ],
)
def test_expressions_have_the_usual_precedence(expression, value):
    found = values(load(f"n = 2; N = n + 1; {LOOP} Ter {{{expression}}};"))
    assert found["ter.response_time"] == pytest.approx(1 / value)


def test_values_go_to_the_next_class_and_later_statements_leave_the_others_alone():
    found = values(load(LOOP + "DEGREE 1; Ter {(2 to 3) 2, 4, (6) 5}; Ter {(3) 8};"))
    times = [found[f"ter.response_time[{kind}]"] for kind in range(1, 7)]
    assert times == pytest.approx([2, 1 / 2, 1 / 8, 1 / 4, 2, 1 / 5])


def test_a_route_for_all_classes_does_not_send_there_those_that_never_come():
    found = values(load("Dbp : Log 1; Log : Dbp {(2) 1}; Dbp, Log 3; Dbp, Log IS;" + LOOP))
    assert found["dbp.length"] == 0
    assert found["cpu.length"] == pytest.approx(values(load(LOOP))["cpu.length"])


def test_braces_around_a_whole_list_of_hops_change_nothing():
    text = LOOP + "CLASS TRANSITION {(1 to 2)}; Cpu : Ter 0; Cpu {1, 3}; Cpu : Ter "
    assert values(load(text + "{{{(2) 1}, {(1) 1}}};")) == values(load(text + "{{(2) 1}, {(1) 1}};"))


def test_macros_take_nodes_values_and_disciplines_and_includes_are_relative(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "lib" / "node.pml").write_text("MACRO node(n, rate, how); n 2 * rate; n how; ENDMACRO; END;")
    (tmp_path / "lib" / "all.pml").write_text(
        'INCLUDE "node.pml"; MACRO loop(a, b, r); a : b 1; b : a 1; CALL node(b, r, PS); ENDMACRO;'
    )
    (tmp_path / "main.pml").write_text(
        'INCLUDE "lib\\all.pml"; x = 0.25; CALL loop(Ter, [Cpu], 0.5 + 0.5);'
        "CALL node('T.*', x, IS); DEGREE 2;"
    )
    assert values(tcgen.load(tmp_path / "main.pml")) == values(load(LOOP))


def test_an_include_cycle_is_refused_at_its_line(tmp_path):
    (tmp_path / "a.pml").write_text('INCLUDE "b.pml";')
    (tmp_path / "b.pml").write_text('\n INCLUDE "a.pml";')
    with pytest.raises(tcgen.InputError, match=r"b.pml:2:10: .* a.pml -> b.pml -> a.pml"):
        tcgen.load(tmp_path / "a.pml")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ("Cpu : Ter .9;", "6:11: the routing probabilities of class 1 at Cpu sum to 0.9"),
        ("Cpu : Cpu .5;", "at Cpu sum to 1.5"),
        ("Cpu : Terr 1;", "6:7: Terr has no discipline. Add Terr PS; or IS, FCFS or LCFS. Did you mean Ter?"),
        ("Cpuu 3;", "6:1: Cpuu is on no route"),
        ("Cpu 0;", "class 1 comes to Cpu, which has no service rate"),
        ("Cpu FCSF;", "6:5: FCSF has no value at this point. Did you mean FCFS?"),
        ("Cpu : Ter {{(2) 1}};", "class 1 hops to class 2, which no CLASS TRANSITION allows"),
        ("Cpu {{(2) 1}};", "only a route has a class to hop to"),
        ("Cpu {(0) 1};", "there is no class 0"),
        ("Cpu {(3 to 2) 1};", "no classes from 3 to 2"),
        ("Cpu {(1e9) 1};", "limit of 10,000 classes"),
        ("Cpu 1 / 0;", "not a finite number"),
        ("Cpu 0,5;", "decimal comma"),
        ("ARRIVAL Cpu 1;", "closed or open"),
        ("A : A 1; A 1; A IS;", "two separate loops"),
        ("'Disk.*' 1;", "'Disk.*' matches no node"),
        ("'(C' 1;", "6:1: this is no regular expression"),
        ("OUTPUT Cpu UTILS;", "Did you mean UTIL?"),
        ("OUTPUT Disk UTIL;", "there is no node Disk"),
        ("MACRO m; CALL m; ENDMACRO; CALL m;", "calls itself"),
        ("MACRO m(a); ENDMACRO; CALL m(Cpu, Ter);", "takes 1 arguments, not 2"),
        ("END; Cpu 3;", "statements follow this END"),
        ("/* Cpu 3;", "6:1: this comment is never closed"),
        ("Cpu " + "(" * 300 + "1" + ")" * 300 + ";", "nested deeper"),
    ],
    ids=lambda text: text[:24],
)
def test_a_fault_is_named_with_its_place(more, words):
    assert words in refusal(LOOP + more)


def test_several_faults_are_found_in_one_pass():
    lines = refusal(LOOP + "x = y;\nCpu x - 2;\nCpu : Ter 2;").splitlines()
    assert [line.split(": ")[0] for line in lines] == ["model.pml:6:5", "model.pml:7:5", "model.pml:8:11"]


def test_a_pattern_that_would_make_a_backtracking_matcher_hang_is_harmless():
    name = "a" * 200
    assert "matches no node" in refusal(LOOP.replace("Cpu", name) + "'(a+)+(a*)*b' 1;")


def test_macros_that_multiply_meet_the_limit(monkeypatch):
    monkeypatch.setattr("tcgen.formats.pml._statements.MOST_STEPS", 20_000)
    doubling = "".join(f"MACRO m{n + 1}; CALL m{n}; CALL m{n}; ENDMACRO;" for n in range(40))
    assert "limit of 20,000" in refusal(f"MACRO m0; ENDMACRO; {doubling} CALL m40;")


def test_run_prints_and_writes_only_what_output_asks_for(cli, tmp_path):
    (tmp_path / "m.pml").write_text(LOOP + "OUTPUT Cpu q2length + THROUGHPUT; OUTPUT Ter RESPONSE;")
    for method in ("auto", "ctmc"):
        done = cli("run", tmp_path / "m.pml", "--method", method, "--out", tmp_path / "m.json")
        found = json.loads((tmp_path / "m.json").read_text())["measures"]
        totals = {(each["node"], each["name"]): each["value"] for each in found if not each["class"]}
        deviation = (8 / 13 - (6 / 13) ** 2) ** 0.5
        assert totals == pytest.approx(
            {
                ("Cpu", "length_deviation"): deviation,
                ("Cpu", "throughput"): 10 / 13,
                ("Ter", "response_time"): 2,
            }
        )
        assert "length_deviation" in done.out and "utilization" not in done.out


def test_saved_forms_give_the_clean_result(tmp_path):
    text = EXAMPLE.replace("Desk", "Bühne").replace("60", "6")
    clean = values(load(text))
    for data in saved_forms(text):
        (tmp_path / "M.PML").write_bytes(data)
        assert values(tcgen.load(tmp_path / "M.PML")) == clean


def test_fuzzing_ends_in_a_model_or_a_located_error():
    extras = [
        "{",
        "}",
        "(",
        ")",
        "'",
        "/*",
        "to",
        "END;",
        "-",
        "^",
        "'.*'",
        "[",
        "CALL device(",
        '"',
        "\x07",
        "²",
    ]
    read, refused = fuzz("fuzz.pml", EXAMPLE, extras, 500)
    assert read > 50 and refused > 50
