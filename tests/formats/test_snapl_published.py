"""The figures of Donnelly, "XSnap: a Queueing Network Analysis Package": appendix A and tables 3 to 6."""

from fractions import Fraction
from math import comb, factorial

import pytest
from snapl_programs import OFFICE, run

REPORTS = {
    # compute@processor, fetch@drive, edit@processor, think@desks, save@drive
    "Queue Length": "0.00496619 9.99503 0.00736734 14.1922 10.8004",
    "Queue Time": "0.00247994 387.514 0.00122698 0 403.993",
    "Waiting Time": "0.20248 407.514 0.101227 300 423.993",
    "Cycle Time": "407.514 0.20248 343.398 228.46 557.432",
    "Throughput Rate": "0.0245268 0.0245268 0.0727804 0.0473073 0.0254732",
    "Utilisation": "0.00490537 0.490537 0.00727804 1 0.509463",
}
LENGTHS = "10.2536 12.087 15.065 18.9509 22.6919 25.6272 27.7555 29.282 30.3924 31.2174"
QUEUEING = "19.4412 91.5901 256.6337 575.6065 1082.7795 1769.3383 2617.0880 3614.4978 4755.5845 6037.2424"
WAITING = "10.2086 47.6412 132.4616 296.3471 557.6317 911.5831 1348.4848 1862.3007 2449.9586 3109.8865"
STUDY = """
LOOP k = 1 TO 10
  LET seek(k) = power(k, 2);
  MODIFY_CENTRE drive FCFS TIMEALL seek(k);
  LET queued(k) = QTIME ALL@drive;
  LET stay(k) = WAIT fetch@drive;
  PRINT 'jobs: ', QUEUE ALL@drive;
ENDLOOP;
TABULATE queued TITLE 'queued', stay TITLE 'stay' VS seek TITLE 'seek';
"""


def printed(cli, tmp_path, statements):
    path = tmp_path / "office.snap"
    path.write_text(f"{OFFICE}BEGIN {statements} END.")
    outcome = cli("run", path)
    assert outcome.status == 0
    return [[line.split() for line in block.splitlines()] for block in outcome.out.split("\n\n")]


def test_the_seven_reports_digit_for_digit(cli, tmp_path):
    *reports, residence, summary = printed(cli, tmp_path, "REPORT ALL ALL@ALL;")
    for report, (title, figures) in zip(reports, REPORTS.items(), strict=True):
        compute, fetch, edit, think, save = figures.split()
        assert report == [
            ["REPORT:", "Average", *title.split()],
            ["night:compute", "night:fetch", "clerks:edit", "clerks:think", "clerks:save"],
            ["processor", compute, "0", edit, "0", "0"],
            ["drive", "0", fetch, "0", "0", save],
            ["desks", "0", "0", "0", think, "0"],
        ]
    assert residence[2] == ["Total", *["Undefined"] * 5]
    assert " ".join(summary[0]) == "solutions of the model: 1 by mva (exact)"


def test_the_loop_and_both_tables_digit_for_digit(cli, tmp_path):
    lengths, table, summary = printed(cli, tmp_path, STUDY)
    assert lengths == [["jobs:", figure] for figure in LENGTHS.split()]
    seeks = [f"{k * k}.0000" for k in range(1, 11)]
    assert table[1:] == [list(row) for row in zip(seeks, QUEUEING.split(), WAITING.split(), strict=True)]
    assert "10" in summary[0]


def drive_in_fractions(seek):
    """Each class's length and throughput at the drive, from the product formula summed over all states."""

    def weights(night, clerks):
        for a in range(night + 1):
            for b in range(clerks + 1):
                for c in range(clerks - b + 1):
                    rest, thinking = night - a, clerks - b - c
                    drive = comb(a + b, a) * seek**a * (seek * Fraction(7, 20)) ** b
                    processor = comb(rest + c, c) * Fraction(1, 5) ** rest * Fraction(1, 10) ** c
                    yield a, b, drive * processor * Fraction(195**thinking, factorial(thinking))

    states = list(weights(10, 25))
    total, *fewer = (sum(w for *_, w in each) for each in (states, weights(9, 25), weights(10, 24)))
    lengths = [sum(state[column] * state[2] for state in states) / total for column in (0, 1)]
    return lengths, [fewer[0] / total, fewer[1] / total * Fraction(7, 20)]


def test_the_printed_queueing_time_is_a_sum_over_classes_and_no_job_s_time():
    """Its first row, 19.4412, is nearly twice the whole stay of any job at the drive."""
    lengths, rates = drive_in_fractions(1)
    waits = [float(length / rate - 1) for length, rate in zip(lengths, rates, strict=True)]
    assert f"{sum(waits):.4f}" == QUEUEING.split()[0]
    assert max(waits) + 1 < 11.3
    mean = float(sum(lengths) / sum(rates) - 1)
    assert f"{mean + 1:.4f}" == LENGTHS.split()[0]  # by Little's law, since the drive is hardly ever idle
    statements = """MODIFY_CENTRE drive FCFS TIMEALL 1;
        PRINT QTIME ALL@drive, QTIME night@drive, QUEUE ALL@drive / RATE ALL@drive - 1;"""
    assert run(OFFICE, statements).numbers == pytest.approx([sum(waits), waits[0], mean], rel=1e-12)


def test_the_single_queue():
    model = "one WORKLOAD w ARRIVAL 10; CENTRE q FCFS TIMEALL 1/20; ROUTE w FROM ENTRY TO q FROM q TO EXIT;"
    found = run(model, "PRINT UTIL w@q, RATE w@q, QUEUE w@q, QTIME w@q, WAIT w@q;").numbers
    assert found == pytest.approx([0.5, 10, 1, 0.05, 0.1], rel=1e-12)


def test_the_central_server():
    model = """central WORKLOAD w ARRIVAL 1/3; CENTRE cpu PS TIMEALL 0.05; CENTRE disk(2) FCFS TIMEALL 0.06;
        ROUTE w FROM ENTRY TO cpu FROM cpu TO disk FROM disk TO cpu, EXIT FREQ 9, 1;"""
    statements = "PRINT " + "".join(
        f"{statistic} w@{centre}, "
        for centre in ("cpu", "disk(2)")
        for statistic in ("UTIL", "RATE", "QUEUE", "QTIME", "WAIT")
    )
    figures = [0.167, 3.333, 0.2, 0.01, 0.06, 0.1, 1.667, 0.111, 0.007, 0.067, 1.267]
    assert [round(value, 3) for value in run(model, statements + "RES w;").numbers] == figures
