import json
import math
from importlib.resources import files
from pathlib import Path

import pytest
from snapl_programs import EVERYTHING, OFFICE, run

from tcgen._base.errors import InputError, LimitError
from tcgen.formats.snapl._evaluation.outputs import Listing
from tcgen.formats.snapl._report import panel_of, show_output

QUEUE = "q WORKLOAD w ARRIVAL 1; CENTRE c {}; ROUTE w FROM ENTRY TO c FROM c TO EXIT;"


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("10 - 2 - 3", 5),
        ("8 / 4 / 2", 1),
        ("1 + 2 * -3", -5),
        ("1 < 2 AND 4 <= 3 OR 2 <> 3", 1),
        ("NOT 0 + NOT 5", 1),
        ("0 AND 1 / 0", 0),
        ("1.5e-1 + .5 + 2. + 1E2", 102.65),
        ("min(3, max(1, 2), 7) + power(2, 10)", 1026),
        ("range(1, 3, x) + range(5, 6, x)", 1),
        ("range(1, 3, seek) + max(seek) + min(seek)", 5 + 9 + 4),
        ("max(MPL night, 3)", 10),
        ("(MPL night, 10) + (MPL night, 9)", 1),
        ("TIME edit@processor + TIME drive + SPEED drive", 21.1),
        ("TIME fetch@processor", 0),
        ("FREQ edit@processor TO save@drive", 0.35),
        ("FREQ clerks@processor TO desks", 0.65),
        ("QUEUE ALL@ALL", 35),
        ("QUEUE night, save, think, edit@drive, desks, processor, drive", 35),
    ],
)
def test_expressions(expression, value):
    setting = "LET x = 2; LET seek(1) = 4; LET seek(2) = 9; LET seek(3) = 6;"
    assert run(OFFICE, f"{setting} PRINT {expression};").numbers == [pytest.approx(value, rel=1e-12)]


def test_a_comma_ends_a_selector_unless_a_name_of_the_model_follows():
    found = run(
        OFFICE, "PRINT QUEUE night@drive, processor, x, MPL night, 'a', MPL night, RES night, x;"
    ).numbers
    assert found == pytest.approx([10, 0, 10, 10, math.nan, 0], nan_ok=True)


def test_keywords_may_be_names():
    text = """model VARIABLE rate, time, max; LET rate = 2; LET time = 1 / (2 * rate); LET max = 3;
        WORKLOAD print CLASS report, wait ARRIVAL rate; CENTRE queue PS TIME report time TIME wait 0;
        ROUTE print FROM ENTRY TO report@queue FROM report@queue TO wait@queue FROM wait@queue TO EXIT;"""
    statements = "IF rate THEN PRINT QUEUE report@queue, rate, RATE wait@queue * time, max; ENDIF;"
    assert run(text, statements).numbers == pytest.approx([1, 2, 0.5, 3])


def test_loops_and_conditions():
    statements = """
        LOOP k = 0.3 TO 0 BY -0.1 PRINT k; ENDLOOP;
        LOOP k = 0 TO 1 BY 1/3 LET x = k; ENDLOOP; PRINT x;
        LOOP k = 2 TO 1 PRINT -1; ENDLOOP;
        LET k = 6;
        WHILE k <> 1 DO
          IF k = 6 OR k = 10 OR range(2, 2, k) THEN LET k = k / 2;
          ELSE IF k = 3 THEN LET k = 10; ELSE LET k = 2; ENDIF; ENDIF;
          PRINT k;
        ENDWHILE;"""
    assert run(OFFICE, statements).numbers == [0.3, 0.2, 0.1, 0, 1, 3, 10, 5, 2, 1]


@pytest.mark.parametrize(
    ("statements", "solutions"),
    [
        ("MODIFY_CENTRE drive FCFS TIMEALL 1; PRINT MPL night; PARAMS ROUTE;", 0),
        ("REPORT ALL ALL@ALL; LET x = 5; PRINT QUEUE ALL@drive;", 1),
        ("LOOP k = 1 TO 3 MODIFY_CENTRE drive FCFS TIMEALL 20; PRINT RATE ALL@drive; ENDLOOP;", 1),
        ("PRINT RATE ALL@drive; MODIFY_WORKLOAD night MPL 1; MODIFY_WORKLOAD night MPL 10;"
         "PRINT RES night;", 1),
        ("LOOP k = 1 TO 3 MODIFY_WORKLOAD night MPL k; PRINT RATE ALL@drive, WAIT ALL@drive; ENDLOOP;", 3),
        ("PRINT RES night; MODIFY_ROUTE night FROM fetch@drive TO fetch@drive, compute@processor FREQ 1, 1;"
         "PRINT RES night;", 2),
    ],
)  # fmt: skip
def test_a_model_is_solved_only_after_it_has_changed(statements, solutions):
    assert run(OFFICE, statements).solver.methods.total() == solutions


def test_a_modified_model_is_the_model_written_so():
    modify = """PRINT QUEUE ALL@drive; MODIFY_WORKLOAD night MPL 4;
        MODIFY_CENTRE drive PS TIME night 3 TIME save 9;
        MODIFY_ROUTE clerks FROM edit@processor TO think@desks, save@drive FREQ 1, 3;"""
    written = OFFICE.replace("MPL 10", "MPL 4").replace("13, 7", "1, 3")
    written = written.replace("FCFS TIMEALL 20", "PS TIME night 3 TIME save 9")
    report = "REPORT QUEUE, RATE ALL@ALL;"
    assert run(OFFICE, modify + report).outputs[1:] == run(written, report).outputs


def test_a_workload_may_be_closed_and_opened():
    statements = """PRINT QUEUE w@c;
        MODIFY_WORKLOAD w MPL 3; MODIFY_ROUTE w FROM c TO c; PRINT QUEUE w@c, RATE w@c, ARRIVAL w;
        MODIFY_WORKLOAD w ARRIVAL 1.5; MODIFY_ROUTE w FROM ENTRY TO c FROM c TO EXIT;
        PRINT QUEUE w@c, MPL w;"""
    found = run(QUEUE.format("FCFS TIMEALL 0.5"), statements).numbers
    assert found == pytest.approx([1, 3, 2, math.nan, 3, math.nan], nan_ok=True)


def test_frequencies_and_populations_may_fall_to_zero():
    statements = """MODIFY_ROUTE clerks FROM edit@processor TO think@desks, save@drive FREQ 1, 0;
        PRINT QUEUE clerks@drive, QUEUE clerks@ALL;
        MODIFY_WORKLOAD clerks MPL 0; PRINT QUEUE ALL@ALL; MODIFY_WORKLOAD night MPL 0; PRINT RATE ALL@ALL;"""
    assert run(OFFICE, statements).numbers == pytest.approx([0, 25, 10, 0])


@pytest.mark.parametrize(
    ("centre", "queue", "qtime", "util"),
    [
        ("LCFS TIMEALL 0.75", 3, 2.25, 0.75),
        ("PS SPEED 2 TIMEALL 1.5", 3, 2.25, 0.75),
        ("FCFS SPEED 1, 2 TIMEALL 1", 4 / 3, 1 / 3, 0.5),  # M/M/2
        ("DELAY TIMEALL 7", 7, 0, math.nan),
        ("DELAY SPEED 2 TIMEALL 7", 3.5, 0, math.nan),
    ],
)
def test_statistics_of_one_open_centre(centre, queue, qtime, util):
    found = run(QUEUE.format(centre), "PRINT ALL w@c;").numbers
    assert found == pytest.approx([queue, qtime, queue, math.nan, 1, util, queue], rel=1e-10, nan_ok=True)


def test_priority_is_preemptive_and_first_come_within_a_level():
    text = """p WORKLOAD low ARRIVAL 0.2; WORKLOAD a PRIORITY ARRIVAL 0.1; WORKLOAD b PRIORITY ARRIVAL 0.3;
        CENTRE c PRIORITY TIMEALL 1;"""
    text += "".join(f"ROUTE {name} FROM ENTRY TO c FROM c TO EXIT;" for name in ("low", "a", "b"))
    show = "PRINT RES a, RES b, RES low;"
    outcome = run(
        text, f"{show} MODIFY_WORKLOAD a ARRIVAL 0.1; {show} MODIFY_WORKLOAD a; MODIFY_WORKLOAD b; {show}"
    )
    ranked = [1 / 0.6, 1 / 0.6, 1 / (0.6 * 0.4)]
    assert outcome.numbers == pytest.approx([*ranked, *ranked, 2.5, 2.5, 2.5], rel=1e-10)


def test_a_small_closed_priority_model_is_solved_exactly():
    text = """p WORKLOAD low MPL 2; WORKLOAD high PRIORITY MPL 2; CENTRE c PRIORITY TIMEALL 1;
        CENTRE t DELAY TIMEALL 2; ROUTE low FROM t TO c FROM c TO t; ROUTE high FROM t TO c FROM c TO t;"""
    exact, rough = (run(text, "PRINT QUEUE high@c, QUEUE ALL@c;", method=name) for name in (None, "mva"))
    # The high jobs alone, and all four together, are machine repairmen.
    assert exact.numbers == pytest.approx([2 / 2.5, (2 + 6 + 9 + 6) / 10.5], rel=1e-6)
    assert (exact.solver.approximate, rough.solver.approximate) == (set(), {"mva"})


def test_a_submodel_is_measured_like_a_centre():
    text = """s WORKLOAD w CLASS a, b, c ARRIVAL 1;
        SUBMODEL outer;
          SUBMODEL inner; CENTRE y FCFS TIMEALL 0.25;
            ROUTE w FROM ENTRY TO y FROM y TO y, EXIT FREQ 1, 1;
          END;
          CENTRE x DELAY TIMEALL 3;
          ROUTE w FROM a@ENTRY TO x FROM x TO c@inner FROM b@ENTRY TO c@inner FROM inner TO EXIT;
        END;
        ROUTE w FROM ENTRY TO a@outer, b@outer FREQ 1, 3 FROM c@outer TO EXIT;"""
    statements = """PRINT WAIT a@outer, WAIT b@outer, QTIME a@outer, RATE a@outer;
        PRINT QUEUE w@outer, RES w, RATE c@y;
        MODIFY_ROUTE w SUBMODEL inner FROM y TO EXIT; PRINT WAIT c@inner;"""
    assert run(text, statements).numbers == pytest.approx([4, 1, 0.5, 0.25, 1.75, 1.75, 2, 1 / 3], rel=1e-12)


def test_what_params_shows_is_the_model():
    statements = (
        "MODIFY_CENTRE drive LCFS SPEED 1, 2 TIME night 3 TIME save 4; MODIFY_WORKLOAD night MPL 1#1, 4#2;"
    )
    report = "REPORT QUEUE ALL@ALL;"
    *listings, before = run(
        OFFICE, f"{statements} PARAMS WORKLOAD; PARAMS CENTRE; PARAMS ROUTE; {report}"
    ).outputs
    (after,) = run("copy " + "\n".join(line for each in listings for line in each.lines), report).outputs
    assert sum(after.values, []) == pytest.approx(sum(before.values, []), rel=1e-9)  # noqa: RUF017
    assert run(OFFICE + "PARAMS CENTRE desks;", "").outputs == [Listing(["CENTRE desks DELAY TIMEALL 300;"])]


def test_set_replaces_the_first_value_of_a_variable():
    assert run(OFFICE, "LET x = 1; LET x = x + 1; PRINT x, k;", X=5, k=7).numbers == [6, 7]
    with pytest.raises(InputError, match="no parameter k"):
        run(OFFICE, "LOOP k = 1 TO 2 ENDLOOP;", k=7)


@pytest.mark.parametrize(
    "statements",
    [
        "WHILE 1 DO ENDWHILE;",
        "WHILE 1 DO LET x = x + 1; MODIFY_CENTRE drive FCFS TIMEALL x; LET k = RATE ALL@drive; ENDWHILE;",
        "LOOP k = 1 TO 1e300 BY 1e-300 ENDLOOP;",
        "LOOP k = 1 TO 900 LOOP x = 1 TO 900 ENDLOOP; ENDLOOP;",
    ],
)
def test_a_runaway_loop_meets_the_limit(statements):
    with pytest.raises(LimitError, match=r"p.snap:13:\d+: this loop .* limit of 1,000 steps.*--max-steps"):
        run(OFFICE, statements, max_steps=1000)


def test_the_default_limit():
    with pytest.raises(LimitError, match="1,000,000 steps"):
        run(OFFICE, "WHILE 1 DO ENDWHILE;")


@pytest.mark.parametrize(
    ("statements", "message"),
    [
        ("LOOP k = 1 TO 3 LET x = 1 / (2 - k); ENDLOOP;", r"13:27: this divides by 0 \(with k = 2\)"),
        ("LET seek(11) = 1;", "13:5: the subscript of seek is 11. It must be a whole number from 1 to 10"),
        ("PRINT seek(1.5);", "subscript of seek is 1.5"),
        ("PRINT power(-1, 0.5);", "no real number"),
        ("PRINT 1e308 * 10;", "too large"),
        ("IF RES night > 1 THEN ENDIF;", "the condition is undefined"),
        ("LOOP k = 1 TO 2 BY 0 ENDLOOP;", "a step other than 0"),
        ("MODIFY_WORKLOAD night MPL -1;", "the MPL of night is -1"),
        ("MODIFY_CENTRE drive FCFS TIMEALL RES night;", "the time at drive is undefined"),
        ("PRINT TIME processor;", "several values"),
        ("PRINT 1 + ALL ALL@ALL;", "seven statistics"),
        ("TABULATE stay TITLE 'a' VS seek TITLE 'b';", "seek has no values yet"),
        ("LET seek(2) = 1; TABULATE x TITLE 'a' VS seek TITLE 'b';", "x has 1 elements, and seek has 2"),
        ("LET seek(3) = 1; PLOT PIE 'p' seek TITLE 'a', 'b';", "seek has 3 values for 2 labels"),
        ("LET seek(2) = -1; PLOT PIE 'p' seek TITLE 'a', 'b';", "cannot be cut into 0, -1"),
        (
            "MODIFY_ROUTE clerks FROM edit@processor TO think@desks;\nPRINT RATE ALL@drive;",
            r"11:\d+: class clerks:save at drive is left but never visited \(when line 14 is run\)",
        ),
    ],
)
def test_errors_in_a_run(statements, message):
    with pytest.raises(InputError, match=message):
        run(OFFICE, statements)


def test_all_names_are_checked_before_anything_runs(cli, tmp_path):
    path = tmp_path / "p.snap"
    path.write_text(f"{OFFICE}BEGIN\nPRINT 1;\nIF 0 THEN LET y = 1; ENDIF;\nREPORT RATE ALL@driv;\nEND.")
    outcome = cli("run", path)
    assert (outcome.status, outcome.out) == (2, "")
    assert [line.split(": ")[0] for line in outcome.err.splitlines()] == [f"{path}:14:15", f"{path}:15:17"]


def test_text():
    statements = """PRINT 'it''s', 1/3, 2, ' (', RES night, ')', 1234567, 'jobs', '\x1b[2J';
        LET seek(1) = 1e-7; LET seek(2) = 20; TABULATE seek(2) TITLE 'y' VS seek TITLE 'x';
        MODEL 'new'; MODEL;"""
    assert [show_output(each) for each in run(OFFICE, statements).outputs] == [
        r"it's 0.333333 2 (Undefined) 1234567 jobs\x1b[2J",
        "      x        y\n  1e-07    1e-07\n20.0000  20.0000",
        "Model name: new",
        "Model name: new",
    ]


def test_plots_show_the_variables():
    statements = """LOOP k = 1 TO 2 LET seek(k) = k; LET stay(k) = 10 * k; ENDLOOP;
        PLOT BAR 'b' seek TITLE 's', stay TITLE 't' VS 'one', 'two' TITLE 'x';
        PLOT LINE 'l' stay TITLE 't' VS seek TITLE 's'; PLOT PIE 'p' stay TITLE 'one', 'two';"""
    bar, line, pie = map(panel_of, run(OFFICE, statements).outputs)
    assert [(each.label, each.x, each.y) for each in bar.series] == [
        ("s", ["one", "two"], [1, 2]),
        ("t", ["one", "two"], [10, 20]),
    ]
    assert (line.kind, line.x_label, line.y_label, line.series[0].x) == ("line", "s", "t", [1, 2])
    assert (pie.kind, pie.series[0].y) == ("pie", [10, 20])


def test_the_example_writes_its_images(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = cli("run", files("tcgen.specs") / "bank_branch.snap", "--json", "--out", "all.json")
    images = [each["file"] for each in outcome.json["outputs"] if each["kind"] == "plot"]
    assert images == [f"bank_branch-plot-{number}.png" for number in (1, 2, 3)]
    assert all((tmp_path / name).read_bytes().startswith(b"\x89PNG") for name in images)
    assert json.loads((tmp_path / "all.json").read_text()) == outcome.json
    assert outcome.json["outputs"][1]["values"][3] == [1, 0, None]


def test_the_command_line(cli, tmp_path):
    path = tmp_path / "p.SNAP"
    path.write_text(
        OFFICE + "BEGIN PRINT QUEUE night@ALL; PLOT PIE '$a$' x TITLE '$'; PLOT PIE '' x TITLE ''; END."
    )
    flags = "--set", "x=1", "--set", "night.mpl=4", "--method", "convolution"
    outcome = cli("run", path, *flags, "--plot", tmp_path / "a.svg", "--out", tmp_path / "p.txt")
    assert outcome.out.startswith("4\n") and outcome.out.endswith("1 by convolution (exact)\n")
    assert (tmp_path / "p.txt").read_text() == outcome.out
    assert sorted(each.name for each in tmp_path.glob("*.svg")) == ["a-2.svg", "a.svg"]
    for refused in (["--method", "mvaa"], ["--max-steps", "0"], ["--out", path], ["--plot", "a.bmp"]):
        assert cli("run", path, *refused).status == 2
    assert "tcgen solve" in cli("run", tmp_path / "p.qn").err


def test_an_error_leaves_the_output_so_far(cli, tmp_path):
    path = tmp_path / "p.snap"
    path.write_text(OFFICE + "BEGIN PRINT 7; PRINT 1 / x; END.")
    outcome = cli("run", path)
    assert (outcome.status, outcome.out) == (2, "7\n")


def test_every_statement_runs():
    outcome = run(EVERYTHING)
    assert outcome.numbers[-5:] == pytest.approx([0.3, 2 / 3, 1.5, 0.1, 0.5])
    assert any("average of its MPL, 2" in warning for warning in outcome.solver.warnings)


def test_the_program_in_the_manual_runs():
    manual = (Path(__file__).parents[2] / "docs/reference/formats/snapl.md").read_text(encoding="utf-8")
    table = run(manual.split("```")[1]).outputs[-1]
    assert table.versus.values == [20, 40, 60, 80, 100]
    assert table.columns[0].values == sorted(table.columns[0].values)
