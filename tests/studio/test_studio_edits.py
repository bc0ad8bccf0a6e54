"""Edits of the canvas and the forms, as changes to the text."""

import re
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import tcgen
from tcgen._base.plugins import installed
from tcgen._io.model_file import ModelFile
from tcgen._studio.editing.catalog import catalog
from tcgen._studio.editing.drawing import drawing
from tcgen._studio.editing.edits import edited
from tcgen._studio.editing.graph import Graph
from tcgen._studio.folder import examples
from tcgen.formats.qn._positions import read_positions

SHOP = """\
(* A shop – with 😀 and a\u00a0hard space *)
param N = 3, rate = 2   # jobs
classes Web, Batch

Cpu: station (
    discipline = PS      # shared
    mu = 4 * (rate + 1)
    mu[Batch] = rate
    t[Web] = 0.5         (* half *)
    t[Disk] = 0.5
)
Web: station ( mu = 5, t[Cpu] = 1 )   # a namesake of the class
Disk: station ( mu = 3; t[Web -> Cpu] = 1; t[Batch -> Cpu, Batch] = 1 )

Initialize: ( Cpu.Length[Web] = N  Disk.Length[Batch] = 1 )
measure Busy = cpu.Length[Web] > 0
"""
EXAMPLES = [files("tcgen.specs") / each["name"] for each in examples() if each["name"].endswith(".qn")]


def edit(before, kind, /, **arguments):
    return edited(ModelFile("m.qn", text=before), kind, arguments)[0]


def drawn(text):
    return drawing(Graph(ModelFile("m.qn", text=text)))


def code(text):
    return re.sub(r"\n?(# positions:.*\n)+", "", text)


def solved(text):
    return [value.value for value in tcgen.load("m.qn", text=text).solve("mva")]


@pytest.mark.parametrize(
    ("kind", "arguments", "changes"),
    [
        ("assign", {"node": "Cpu", "name": "service", "value": "7"}, {"4 * (rate + 1)": "7"}),
        (
            "assign",
            {"node": "Cpu", "name": "mu", "index": "Batch", "value": ""},
            {"    mu[Batch] = rate\n": ""},
        ),
        ("assign", {"node": "Cpu", "name": "discipline", "value": ""}, {"discipline = PS      #": "#"}),
        ("assign", {"node": "Cpu", "name": "nu", "value": "9"}, {"= rate\n": "= rate\n    nu = 9\n"}),
        ("assign", {"node": "Web", "name": "nu", "value": "9"}, {"mu = 5,": "mu = 5, nu = 9,"}),
        (
            "assign",
            {"node": "Web", "name": "mu", "value": "exp(mean = 2)"},
            {"mu = 5": "service = exp(mean = 2)"},
        ),
        ("assign", {"node": "Web", "name": "t", "index": "Cpu", "value": ""}, {", t[Cpu] = 1": ""}),
        (
            "retype",
            {"node": "Web", "type": "join_loss"},
            {"station ( mu = 5,": "join_loss ( Multiplier = 2,"},
        ),
        (
            "connect",
            {"source": "Cpu", "target": "Cpu"},
            {"t[Web] = 0.5": "t[Web] = 1/3", "t[Disk] = 0.5": "t[Disk] = 1/3\n    t[Cpu] = 1/3"},
        ),
        (
            "reroute",
            {
                "node": "Disk",
                "index": "Web -> Cpu",
                "target": "Web",
                "job_class": "Web",
                "arrives_as": "Batch",
            },
            {"t[Web -> Cpu]": "t[Web -> Web, Batch]"},
        ),
        ("delete", {"edges": [["Disk", "Cpu"]], "job_class": "Web"}, {" t[Web -> Cpu] = 1;": ""}),
        (
            "delete",
            {"nodes": ["Disk"]},
            {SHOP.splitlines(True)[12]: "", "0.5         (*": "1         (*", "    t[Disk] = 0.5\n": ""}
            | {"  Disk.Length[Batch] = 1": ""},
        ),
        (
            "rename",
            {"node": "Web", "name": "Front end"},
            {"t[Web] =": 't["Front end"] =', "\nWeb:": '\n"Front end":'},
        ),
        (
            "relabel",
            {"kind": "class", "old": "Web", "name": "Net"},
            {"classes Web": "classes Net", "[Web ->": "[Net ->", "Length[Web]": "Length[Net]"},
        ),
        (
            "relabel",
            {"kind": "parameter", "old": "N", "name": "in"},
            {"param N": 'param "in"', "= N ": '= "in" '},
        ),
        (
            "define",
            {"kind": "parameter", "name": "k", "value": "1", "new": True},
            {"# jobs": "# jobs\nparam k = 1"},
        ),
        ("undefine", {"kind": "measure", "name": "Busy"}, {SHOP.splitlines(True)[-1]: ""}),
        ("add_class", {"name": "Night"}, {"Web, Batch\n": "Web, Batch, Night\n"}),
        (
            "remove_class",
            {"name": "Batch"},
            {"Web, Batch\n": "Web\n", "    mu[Batch] = rate\n": "", "; t[Batch -> Cpu, Batch] = 1": ""}
            | {"  Disk.Length[Batch] = 1": ""},
        ),
        (
            "populate",
            {"node": "Web", "job_class": "Web", "value": "2"},
            {"[Batch] = 1 )": "[Batch] = 1  Web.Length[Web] = 2 )"},
        ),
    ],
)
def test_an_edit_changes_only_what_it_must(kind, arguments, changes):
    wanted = SHOP
    for old, new in changes.items():
        assert old in wanted
        wanted = wanted.replace(old, new)
    assert code(edit(SHOP, kind, **arguments)) == wanted


def test_renaming_and_moving_leave_the_numbers_as_they_are():
    text = edit(SHOP, "move", points={"Cpu": [-40, 7]})
    text = edit(edit(text, "rename", node="Cpu", name="a; b *) #"), "rename", node="Disk", name="PS")
    text = edit(
        edit(text, "rename", node="PS", name="Drum"), "relabel", kind="parameter", old="rate", name="r"
    )
    assert solved(text) == solved(SHOP)
    assert read_positions(text)["a; b *) #"] == (-40, 7) and text.count("# positions:") == 1


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("assign", {"node": "Cpu", "name": "mu", "value": "1,5"}, "not a value"),
        ("assign", {"node": "Cpu", "name": "mu", "value": "1 ) X: station ( mu = 2"}, "more than one value"),
        ("assign", {"node": "Cpu", "name": "mu", "value": "1 # fast"}, "more than one value"),
        ("rename", {"node": "Cpu", "name": "disk"}, "in use"),
        ("rename", {"node": "Cpu", "name": 'a"b'}, "cannot be a name"),
        ("undefine", {"kind": "parameter", "name": "rate"}, "still used in line 7"),
        ("connect", {"source": "Cpu", "target": "Disk"}, "already leads"),
        ("paste", {"text": "Dear reader,"}, "holds no nodes"),
    ],
)
def test_a_bad_edit_is_refused(kind, arguments, message):
    with pytest.raises(tcgen.InputError, match=message):
        edit(SHOP, kind, **arguments)


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_an_example_is_arranged_and_renamed_and_stays_the_same_model(example):
    text = example.read_text(encoding="utf-8")
    arranged = edit(text, "arrange")
    nodes = drawn(arranged)["nodes"]
    assert code(arranged).rstrip() == code(text).rstrip()
    assert len({(node["x"], node["y"]) for node in nodes}) == len(nodes)
    for node in [node for node in nodes if not node["submodel"]][:1]:
        renamed = drawn(edit(arranged, "rename", node=node["name"], name="Zz"))
        assert [(n["x"], n["y"]) for n in renamed["nodes"]] == [(n["x"], n["y"]) for n in nodes]
        assert len(renamed["edges"]) == len(drawn(text)["edges"])
        tcgen.load("m.qn", text=edit(arranged, "rename", node=node["name"], name="Zz"))


def test_every_type_of_the_palette_can_be_added_with_what_it_needs():
    base = "Q: station ( mu = 1 )\nPool: resource ( units = 1 )\n"
    base += "F: fork ( t[Q] = 1 )\nT: timeout ( after = det(mean = 1)  t[Q] = 1 )\n"
    for entry in catalog(installed())["palette"]:
        text = edit(base, "add", type=entry["type"], x=0, y=0, settings=entry.get("settings"))
        if source := {"mobile": "Job1", "server_group": "Servers1"}.get(entry["type"]):
            text = edit(text, "connect", source=source, target="Q")
        assert drawn(text)["nodes"][-1]["type"] == entry["type"]
        try:
            tcgen.load("m.qn", text=text)
        except tcgen.InputError as error:  # some make sense only once they are connected
            assert not re.search("attribute|must be", error.cause), text


def test_an_arrow_means_what_its_two_ends_call_for():
    text = "P: place ( tokens = 1 )\nT: timed_transition ( rate = 1 )\nF: fork_loss\nA: station ( mu = 1 )\n"
    text += (
        "J: join_loss ( Multiplier = 2 )\nPool: resource ( units = 1 )\nGet: acquire\nQ[i in 1..3]: station\n"
    )
    for source, target in ("PT", "TP", "FA", "FJ", "AJ", ("Get", "Pool"), ("Q[2]", "A"), ("A", "Q[3]")):
        text = edit(text, "connect", source=source, target=target)
    for wanted in (
        "T: timed_transition ( rate = 1  input[P] = 1  output[P] = 1 )",
        "F: fork_loss ( t[A] = 1  t[J, 1] = 1 )",
        "A: station ( mu = 1  t[J, 2] = 0.5  t[Q[3]] = 0.5 )",
        "Get: acquire ( resource = Pool )",
        "Q[i in 1..3]: station ( t[A] = if i == 2 then 1 else 0 )",
    ):
        assert wanted in text
    assert [e["source"] for e in drawn(text)["edges"] if e["target"] == "A"] == ["F", "Q[2]"]


def test_pasted_nodes_lead_to_each_other_and_not_to_what_is_missing():
    text = edit(
        SHOP,
        "paste",
        text="Cpu: station ( mu = 1  t[Disk] = 0.5  t[Gone] = 0.5 )\nDisk: station ( mu = rate  t[Web] = 1 )",
    )
    assert "Cpu1: station ( mu = 1  t[Disk1] = 0.5 )\nDisk1: station ( mu = rate  t[Web] = 1 )" in text
    assert len(set(read_positions(text).values())) == 5


def test_a_parameter_is_told_from_a_node_that_differs_in_letter_case():
    text = "param cards = 2\nsubmodel Cell\n  Cards: place ( tokens = cards )\nend\nC: Cell\n"
    assert edit(text, "relabel", kind="parameter", old="cards", name="n") == text.replace("cards", "n")
    node = "Agents: station ( mu = 1  servers = agents )"
    assert node.replace("Agents", "Agents1") in edit(f"param agents = 2\n{node}\n", "paste", text=node)


def test_the_first_class_takes_over_the_jobs_and_the_last_gives_them_back():
    plain = "Q: station ( mu = 1  t[Q] = 1 )\nInitialize: ( Q.Length = 2 )\n"
    classed = edit(plain, "add_class", name="C")
    assert "Q.Length[C] = 2" in classed
    assert edit(classed, "remove_class", name="C").strip() == plain.strip()


def test_a_text_with_an_error_is_still_drawn_and_included_nodes_are_not_edited(tmp_path):
    wrong = drawn(SHOP.replace("Web: station", "Web: statoin"))
    assert [node["glyph"] for node in wrong["nodes"]] == ["station", "other", "station"]
    assert len(wrong["edges"]) == 4
    (tmp_path / "part.qn").write_text("Far: station ( mu = 1 )\n")
    model_file = ModelFile(str(tmp_path / "m.qn"), text='include "part.qn"\nNear: station ( mu = 1 )\n')
    assert "t[Far] = 1" in edited(model_file, "connect", {"source": "Near", "target": "Far"})[0]
    with pytest.raises(tcgen.InputError, match="included file"):
        edited(model_file, "delete", {"nodes": ["Far"]})


def test_a_comment_that_only_looks_like_positions_is_kept():
    text = "# positions: see the floor plan\n(*\n# positions: Q 1 2\n*)\n"
    text += "Q: station ( mu = 1 ) # positions: Q 5 6\nR: place"
    moved = edit(text, "move", points={"R": [7, 8]})
    assert moved.startswith(text[: text.index("# positions: Q 5")]) and "\nR: place" in moved
    assert read_positions(moved) == {"Q": (5, 6), "R": (7, 8)}


@settings(max_examples=25)
@given(st.data())
def test_no_sequence_of_edits_loses_a_comment_or_breaks_the_text(data):
    text, comments = SHOP, re.findall(r"\(\*.*?\*\)|#.*", SHOP)
    for _ in range(8):
        now = drawn(text)
        node = st.sampled_from([each["name"] for each in now["nodes"]] or ["none"])
        kinds = st.sampled_from(["station", "random_router", "place", "timed_transition", "MM1_loss"])
        job_class, value = st.sampled_from(["", *now["classes"]]), st.sampled_from(["", "2", "(1 + 2)"])
        choices = {
            "add": {"type": kinds, "x": st.integers(-99, 99), "y": st.just(0)},
            "connect": {"source": node, "target": node, "job_class": job_class},
            "delete": {
                "nodes": st.lists(node, max_size=2),
                "edges": st.lists(st.tuples(node, node), max_size=3),
            },
            "assign": {
                "node": node,
                "name": st.sampled_from(["mu", "nu"]),
                "index": job_class,
                "value": value,
            },
            "retype": {"node": node, "type": kinds},
            "rename": {"node": node, "name": st.sampled_from(["end", "x y", "Äb", "Q[1]", "1"])},
            "populate": {"node": node, "job_class": job_class, "value": value},
            "remove_class": {"name": job_class},
            "paste": {"text": st.sampled_from([each["text"] for each in now["nodes"]] or [""])},
        }
        kind = data.draw(st.sampled_from(list(choices)))
        try:
            text = edit(text, kind, **data.draw(st.fixed_dictionaries(choices[kind])))
        except tcgen.InputError as error:
            assert "would break" not in error.cause
        assert all(comment in text for comment in comments)
