"""The two formats of layered models, and their parameters."""

import random
import re
from importlib import resources

import pytest
from layered_models import srvn, varied_model

import tcgen

SPECS = resources.files("tcgen.specs")
PARTS = {
    "processors": "p D i\np H f",
    "tasks": "t U r u -1 D m 2\nt T n e -1 H",
    "entries": "s u 1 -1\ny u e 1 -1\ns e 1 -1",
}
XML = """<?xml version="1.0"?>
<lqn-model name="m" xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance"
 xsi:noNamespaceSchemaLocation="lqn.xsd">
 <solver-params><pragma param="mva" value="exact"/><result-general valid="YES"/></solver-params>
 <processor name="D" scheduling="inf"><result-processor utilization="1"/>
  <task name="U" scheduling="ref" multiplicity="2" think-time="3" priority="1">
   <entry name="u" type="PH1PH2"><entry-phase-activities>
    <activity name="u2" phase="2" host-demand-mean="1" call-order="DETERMINISTIC" think-time="0.5">
     <synch-call dest="e" calls-mean="2"/><asynch-call dest="w" calls-mean="1"/>
    </activity></entry-phase-activities></entry></task></processor>
 <processor name="H" scheduling="ps" multiplicity="2" speed-factor="1.5" quantum="0.1">
  <task name="T" scheduling="hol" multiplicity="2">
   <entry name="e" type="PH1PH2" priority="3"><forwarding dest="w" prob="0.25"/><entry-phase-activities>
    <activity name="e1" phase="1" host-demand-mean="0.3" host-demand-cvsq="2"/>
    <activity name="e3" phase="3" host-demand-mean="1e-1"/></entry-phase-activities></entry></task>
  <task name="V" scheduling="inf">
   <entry name="w" type="PH1PH2" open-arrival-rate="0.1"><entry-phase-activities>
    <activity name="w1" phase="1" host-demand-mean="0.2"/></entry-phase-activities></entry></task></processor>
</lqn-model>"""
TEXT = """#pragma mva=exact
G "The same, with # and $ in its title" 1e-5 50 0.9 -1
P 2 p D f i p H s 0.1 m 2 R 1.5 -1
T 0 t U r u -1 D 1 z 3 m 2  t T h e -1 H m 2  t V n w -1 H i -1
E 17 s u 0 1 -1 f u 0 1 -1 Z u 0 .5 -1 y u e 0 2 -1 z u w 0 1 -1
  s e 0.3 0 1D-1 -1 c e 2 -1 p e 3 -1 F e w 0.25 -1 a w 0.1 s w 0.2 -1 -1"""


def text_with(**changes):
    return srvn(**{name: changes.get(name, text).replace("+", text + "\n") for name, text in PARTS.items()})


def solved(name, text, **parameters):
    return {v.key: v.value for v in tcgen.load(name, parameters, text=text).solve("layers")}


def test_the_two_formats_say_the_same():
    assert solved("m.lqnx", XML) == solved("m.srvn", TEXT) == solved("M.IN", TEXT)
    layered = tcgen.load("m.lqn", text=TEXT)._problem.description.layered
    host, (users, server, _) = layered.processors[1], layered.tasks
    assert (host.scheduling, host.cores, host.speed) == ("PS", 2, 1.5)
    assert (users.priority, users.think, users.threads, server.scheduling) == (1, 3, 2, "HOL")
    assert [(p.demand, p.scv) for p in server.entries[0].phases] == [(0.3, 2), (0, 1), (0.1, 1)]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("name", "text"), [("m.lqn", TEXT + " # café"), ("m.lqnx", XML + "<!-- café -->")])
def test_files_as_people_save_them(tmp_path, encoding, name, text):
    (tmp_path / name).write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert solved(tmp_path / name, None) == solved("m.lqn", TEXT)


@pytest.mark.parametrize(
    ("on_tasks", "on_entries"),
    [("I T U 2 O U T 3", ""), ("O U T 3", ""), ("I T U 2", ""), ("", "i u e 2 -1 o u e 3 -1")],
)
def test_fans_stand_on_tasks_or_entries_and_one_gives_the_other(on_tasks, on_entries):
    text = text_with(tasks=f"{on_tasks} t U r u -1 D r 2 t T n e -1 H r 3", entries=f"+{on_entries}")
    parameters = tcgen.load("m.lqn", text=text).parameters
    assert (parameters["U.fan_out[T]"], parameters["T.fan_in[U]"]) == (3, 2)


def test_names_may_be_keys_or_numbers_and_a_task_has_a_shared_name():
    text = srvn(
        "p p f p 7 f", "t t r s -1 p t 7 n y z -1 7", "s s 1 -1 y s y 1 -1 y s z 1 -1 s y 1 -1 s z 2 -1"
    )
    found = solved("m.lqn", text)
    assert found["7.throughput"] == pytest.approx(0.5)
    assert found["7 (processor).utilization"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (text_with(entries="+A e start"), r":13:5: T has no activity start"),
        (text_with(tasks="t U r u -1 D t T S e -1 H T 1"), "semaphores"),
        (text_with(entries="+P e"), "semaphores"),
        (text_with().replace("T 0", "U 0 g G 0.5 H -1 T 0"), "fair-share groups"),
        (text_with(processors="+p X c 0.1"), "fair-share processors"),
        (text_with(processors="+d D H 0.1"), "communication delays"),
        (text_with(tasks="t U b u -1 D t T n e -1 H"), "bursty"),
        (
            text_with(tasks="+t V n w -1 H", entries="+s w 1 -1 y w e 1 -1 y e w 1 -1"),
            "cycle of synchronous calls: . -> . -> .",
        ),
        (text_with(entries="+y e e 1 -1"), "cycle of synchronous"),
        (text_with(entries="+F e e 0.5 -1"), "cycle of forwarded"),
        (text_with(entries="+s w 1 -1"), r":13:3: the entry w has no task"),
        (text_with(tasks="+t V n w -1 H"), "w is not described"),
        (text_with(tasks="t U r u -1 D r 2 t T n e -1 H r 3 I T U 1 O U T 3"), "times fan-out must equal"),
        (text_with(tasks="t U r u -1 D r 2 t T n e -1 H r 3"), "times fan-out must equal"),
        (text_with(tasks="+O U T 2"), "cannot exceed"),
        (text_with(processors="p D i p H f r 2"), "spread evenly"),
        (text_with(tasks="t U r u -1 D t T n e -1 HH"), "Did you mean H"),
        (text_with(tasks="+t T n w -1 H"), "declared twice"),
        (text_with(entries="+s e 2 -1"), "given twice"),
        (text_with(entries="+c e 0,5 -1"), "decimal comma"),
        (text_with(entries="+c e -2 -1"), "must be 0, or between"),
        (text_with(entries="+Z e 1 1 1 1 -1"), "has 4 values"),
        (text_with(entries="+y e u 1 -1"), "belongs to a reference task"),
        (text_with(entries="s u 1 -1 f u 1 -1 y u e 1.5 -1 s e 1 -1"), "makes 1.5 calls"),
        (text_with(tasks="+t V n w -1 H", entries="+s w 1 -1 F e w 1.5 -1"), "sum to 1.5"),
        (text_with(entries="s u 0 -1 y u e 1 -1 s e 0 -1"), "takes no time"),
        (text_with(tasks="t U n u -1 D t T n e -1 H"), "nothing in the model makes a request"),
        (text_with(tasks="t U r u -1 D m 0 t T n e -1 H"), "whole number from 1"),
        (text_with()[:-4], "ends too early"),
    ],
    ids=lambda value: value if len(value) < 45 else "",
)
def test_refusals_of_the_text_format(text, words):
    with pytest.raises(tcgen.InputError, match=words):
        tcgen.load("m.lqn", text=text)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('think-time="3"', 'think-time="$z"', r"\$z has no value"),
        (
            "</task></processor>\n</lqn",
            "<task-activities><activity/></task-activities></task></processor></lqn",
            "<activity> has no name",
        ),
        ('scheduling="hol"', 'scheduling="semaphore"', "semaphores"),
        ('scheduling="ps"', 'scheduling="cfs"', "cfs is not supported"),
        ('multiplicity="2" think', 'multiplicty="2" think', r":6:3: .*Did you mean multiplicity"),
        ("<asynch-call", "<async-call", "Did you mean asynch-call"),
        ('phase="3"', 'phase="1"', "a second phase 1"),
        ('dest="e"', 'dest="x"', "the entry x has no task"),
        ("lqn-model", "model", "no <lqn-model>"),
    ],
)
def test_refusals_of_the_xml_format(old, new, words):
    with pytest.raises(tcgen.InputError, match=words):
        tcgen.load("m.lqnx", text=XML.replace(old, new))


@pytest.mark.parametrize("key", "yF")
def test_calls_nested_too_deep_are_refused(key):
    tasks = "".join(f"t T{n} n e{n} -1 H " for n in range(250))
    entries = "".join(f"s e{n} 1 -1 {key} e{n} e{n + 1} 1 -1 " for n in range(249))
    with pytest.raises(tcgen.LimitError, match="deeper than the limit of 200"):
        tcgen.load("m.lqn", text=srvn("p H f", tasks, f"a e0 1 {entries} s e249 1 -1"))


def test_what_is_ignored_is_said():
    text = "#pragma colour=red\n" + text_with(tasks="+t V n w -1 H", entries="+s w 1 -1 H e 1 0 : 5")
    warnings = " ".join(tcgen.load("m.lqn", text=text).solve().warnings)
    assert all(words in warnings for words in ("colour", "`H e`", "no request reaches w"))


def test_parameters_reach_demands_calls_and_threads():
    changed = text_with(
        processors="p D i p H f m 2 R 3",
        tasks="t U r u -1 D m 5 z 1 t T n e -1 H m 4",
        entries="s u 1 -1 y u e 2.5 -1 s e 2 0.5 -1",
    )
    given = {"H.cores": 2, "H.speed": 3, "U.threads": 5, "U.think": 1, "T.threads": 4}
    given |= {"u.calls[e]": 2.5, "e.demand": 2, "e.demand2": 0.5}
    assert solved("m.lqn", text_with(), **given) == solved("m.lqn", changed)
    for name, value, words in [
        ("T.threads", 1.5, "whole number"),
        ("e.demand", -1, "must be 0"),
        ("T.thread", 2, "T.threads"),
    ]:
        with pytest.raises(tcgen.InputError, match=words):
            solved("m.lqn", text_with(), **{name: value})


@pytest.mark.parametrize(
    ("given", "replicas", "fans"),
    [
        ({"B.replicas": 20}, [2, 20, 3, 20], [(3, 2), (3, 20), (1, 1)]),
        ({"C.replicas": 5}, [2, 2, 5, 2], [(5, 2), (5, 2), (1, 1)]),
        ({"B.replicas": 6, "D.replicas": 2}, [2, 6, 3, 2], [(3, 2), (3, 6), (1, 3)]),
        ({"replica_factor": 3, "A.fan_out[C]": 1}, [6, 6, 3, 6], [(1, 2), (3, 6), (1, 1)]),
    ],
)
def test_fans_partners_and_processors_follow_the_replicas(given, replicas, fans):
    layered = tcgen.load(SPECS / "replicated_clients.lqnx", given)._problem.description.layered
    assert (
        [task.replicas for task in layered.tasks]
        == [each.replicas for each in layered.processors]
        == replicas
    )
    assert list(layered.fans.values()) == fans


def test_a_sweep_over_threads(cli):
    done = cli(
        "sweep",
        SPECS / "web_tiers.lqn",
        "--vary",
        "Web.threads=1..2",
        "--measure",
        "Users.throughput",
        "--csv",
    )
    assert done.status == 0
    assert "2.24892" in done.out


@pytest.mark.parametrize(
    ("name", "texts"), [("m.lqn", [TEXT, varied_model(3), varied_model(9)]), ("m.lqnx", [XML])]
)
def test_a_damaged_file_is_solved_or_refused(name, texts):
    draw, solvable = random.Random(1), 0
    odd = [
        "0",
        "-1",
        "1e30",
        "1e-30",
        "1e999",
        "999999999",
        "inf",
        "@infinity",
        "nan",
        "é",
        "\0",
        '"',
        "<",
        "",
    ]
    for _ in range(250):
        words = re.split(r'([\s"]+)', draw.choice(texts))
        for _ in range(draw.randint(1, 2)):
            words[draw.randrange(0, len(words), 2)] = draw.choice([*odd, *draw.sample(words, 8)])
        try:
            tcgen.load(name, text="".join(words)).solve("layers", iterations=20)
            solvable += 1
        except tcgen.TcgenError as error:
            assert error.place.file == name
    assert solvable > 5
