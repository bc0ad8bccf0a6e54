import re
from xml.etree import ElementTree

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from networks import load

import tcgen
import tcgen.specs

QUEUE = "Q: station ( lambda = 1  mu = 2  nu = 2 )"
GENERATOR = [[-1, 1, 0], [2, -3, 1], [0, 2, -2]]


def test_npz_is_scipys_format_with_the_states(tmp_path):
    load(QUEUE).generate().write(tmp_path / "q.npz")
    assert scipy.sparse.load_npz(tmp_path / "q.npz").toarray().tolist() == GENERATOR
    with np.load(tmp_path / "q.npz") as arrays:
        assert (arrays["states"].tolist(), arrays["components"].tolist()) == ([[0], [1], [2]], ["Q.Length"])


def test_matrix_market(tmp_path):
    load(QUEUE).generate().write(tmp_path / "q.mtx")
    assert scipy.io.mmread(tmp_path / "q.mtx").toarray().tolist() == GENERATOR


def test_prisms_explicit_files(tmp_path):
    load(QUEUE).generate().write(tmp_path / "q.tra")
    assert (tmp_path / "q.tra").read_text() == "3 4\n0 1 1.0\n1 0 2.0\n1 2 1.0\n2 1 2.0\n"
    assert (tmp_path / "q.sta").read_text() == "(Q.Length)\n0:(0)\n1:(1)\n2:(2)\n"


def test_in_discrete_time_the_rows_of_a_tra_file_sum_to_one(tmp_path):
    load("time discrete  Q: station ( lambda = 0.25  mu = 0.5  nu = 2 )").generate().write(tmp_path / "q.tra")
    rows, _, chances = np.loadtxt(tmp_path / "q.tra", skiprows=1).T
    assert np.bincount(rows.astype(int), chances).tolist() == [1, 1, 1]


def test_dot_is_for_small_chains(tmp_path):
    load(QUEUE).generate().write(tmp_path / "q.dot")
    assert '1 -> 0 [label="2"]' in (tmp_path / "q.dot").read_text()
    with pytest.raises(tcgen.LimitError, match="2,000"):
        load(QUEUE.replace("nu = 2", "nu = 3000")).generate().write(tmp_path / "q.dot")
    assert '1 -> 0 [label="2"]' in (tmp_path / "q.dot").read_text()


ODD = "<b>&amp;\\"
RING = f""""{ODD}": station ( mu = 1  t[B] = 0.25 )  B: station ( mu = 1  t[C] = 1 )
           C: station ( mu = 1  t["{ODD}"] = 1 )"""


def test_names_stay_text_in_diagrams(tmp_path):
    load(RING).diagram(tmp_path / "d.dot")
    assert '"<b>&amp;amp;\\\\" -> "B" [label="0.25"]' in (tmp_path / "d.dot").read_text()
    texts = [each.text for each in ElementTree.fromstring(load(RING)._repr_svg_()).findall("{*}text")]
    assert {ODD, "B", "C", "0.25"} <= set(texts)


@pytest.mark.parametrize("example", ["kanban", "web_tier", "batch_oven"])
def test_no_arrow_passes_behind_a_box(example):
    svg = ElementTree.fromstring(tcgen.load(f"{tcgen.specs.__path__[0]}/{example}.qn")._repr_svg_())
    middles = np.array([re.findall(r"-?[\d.]+", g.get("transform")) for g in svg.findall("{*}g")], float)
    # The narrowest symbol, a transition, is 8 wide, and the others at least 40.
    halves = np.tile([4 if example != "web_tier" else 20, 20], (len(middles), 1))
    boxes = np.hstack([middles - halves, 2 * halves])
    t = np.linspace(0, 1, 40)[:, None]
    for path in svg.findall("{*}path"):
        points = np.array(re.findall(r"-?[\d.]+", path.get("d")), float).reshape(-1, 2)
        for a, b, c, d in (points[first : first + 4] for first in range(0, len(points) - 1, 3)):
            curve = ((1 - t) ** 3 * a + 3 * t * (1 - t) ** 2 * b + 3 * t * t * (1 - t) * c + t**3 * d)[
                :, None
            ]
            assert (
                not ((curve > boxes[:, :2] + 1) & (curve < boxes[:, :2] + boxes[:, 2:] - 1)).all(axis=2).any()
            )
