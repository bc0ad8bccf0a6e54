"""Logs as people save them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tcgen import TcgenError
from tcgen._times.logs import read_times

CLEAN = "Agent,Dauer µ,Note\nAda,1.5,\nBo,200,late\nCy,0.25,\n"


@pytest.fixture
def read(tmp_path_factory):
    def call(content, column="dauer µ", **options):
        path = tmp_path_factory.mktemp("log") / "log.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_times(str(path), column, **options)

    return call


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.replace("\n", "\r\n").encode(codec) for codec in ("utf-8-sig", "utf-16", "cp1252")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("1.5", '"1,5"').replace("0.25", '"0,25"'),
        "Calls of 2024-03-01, 3 rows\n\n" + CLEAN.replace("Bo", "\n,,\nBo") + "\n\n",
        "sep=;\n" + CLEAN.replace(",", " ; ").replace("Dauer", "DAUER "),
        CLEAN.replace("1.5", "0:00:01.5").replace("200", "0:03:20").replace("0.25", "00:00:00.25"),
        CLEAN.replace("Cy", "Agent,Dauer µ,Note\nCy"),
    ],
)
def test_every_saved_form_gives_the_clean_values(read, content):
    assert read(content).values.tolist() == [1.5, 200, 0.25]


@given(
    st.lists(st.integers(0, 10**7), min_size=1, max_size=20), st.sampled_from(";\t"), st.sampled_from(".,")
)
def test_random_numbers_survive_any_separator_and_decimal_sign(read, hundredths, separator, point):
    cells = (f"{n // 100}{point}{n % 100:02}" for n in hundredths)
    text = f"id{separator}time\n" + "".join(f"x{separator}{cell}\n" for cell in cells)
    assert read(text, "Time").values == pytest.approx(np.array(hundredths) / 100)


@pytest.mark.parametrize(
    "cells",
    [
        ("2024-03-30 23:59:00", "2024-03-31 00:00:30", "2024-03-31 00:02:30"),
        ("30.03.2024 23:59", "31.03.2024 00:00:30", "31.03.2024 00:02:30"),
        ("3/1/2024 11:59 PM", "3/2/2024 12:00:30 AM", "3/2/2024 12:02:30 AM"),
        ("2024-03-31T01:59:00+01:00", "2024-03-31T03:00:30+02:00", "2024-03-31T01:02:30Z"),
        ("23:59:00", "00:00:30", "00:02:30"),
        ("30-Mar-24 23:59", "31 March 2024 00:00:30", '"Mar 31, 2024 12:02:30 AM"'),
        ("45382.5", str(45382.5 + 1.5 / 1440), str(45382.5 + 3.5 / 1440)),
        ("1711843140", "1711843230", "1711843350"),
    ],
)
def test_time_stamps_become_gaps(read, cells):
    assert read("\n".join(["at", *cells]), "at", unit="minutes", stamps=True).values == pytest.approx(
        [1.5, 2]
    )


def test_rising_arrivals_are_taken_for_stamps_and_it_is_said(read):
    times = read("at\n" + "\n".join(map(str, range(0, 40, 4))), "at", arrivals=True)
    assert set(times.values) == {4}
    assert "time stamps" in times.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN.replace("200", "n/a"), r"log.csv:3:2: row 3, column Dauer µ: .n/a. is not a number"),
        (CLEAN.replace("200", "-2"), "row 3, column Dauer µ: -2 is negative"),
        (CLEAN.replace("200", "inf"), "row 3"),
        (CLEAN.replace("200", "2,0"), "row 3 has 4 cells"),
        (CLEAN.replace("Dauer µ", "Dauer m"), "no column dauer µ.*Dauer m"),
        ("Dauer µ\n", "no rows"),
        (b"PK\x03\x04\x00\x00\x08\x00", "log.csv"),
    ],
)
def test_a_fault_is_refused_with_its_place(read, content, words):
    with pytest.raises(TcgenError, match=words):
        read(content)


def test_an_empty_cell_is_warned_of_and_refused_in_a_trace(read):
    assert "row 3" in read(CLEAN.replace("200", "")).warnings[0]
    with pytest.raises(TcgenError, match=r"row 3.*empty"):
        read(CLEAN.replace("200", ""), in_order=True)
