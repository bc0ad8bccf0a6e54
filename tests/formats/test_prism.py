import codecs
from importlib.resources import files

import numpy as np
import pytest
from prism_models import queue
from small_models import interpreted_chain

import tcgen
from tcgen._base.errors import InputError, LimitError, TcgenError
from tcgen._model.interpreter import firings, value_in

IDLE = "module m x:[0..3] init 2; b:bool init true; endmodule"


def model_of(text, **parameters):
    return tcgen.load("m.sm", parameters, text=text)._problem.model


def moves(text):
    """The rate to each state that the initial one leads to."""
    model, rates = model_of(text), {}
    for firing in firings(model, model.initial):
        rates[firing.target] = rates.get(firing.target, 0) + firing.rate
    return rates


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1+2*3-4/8", 6.5),
        ("7-2-1", 4),
        ("x/4/2", 0.25),
        ("22/7>3 ? 1 : 0", 1),
        ("-x^2", 4),
        ("2*x^3", 16),
        ("pow(x,10)+pow(9.0,0.5)", 1027),
        ("mod(x-9,5)", 3),
        ("mod(pow(3,x),5)", 4),
        ("floor(-x/4)+10*ceil(x/4)", 9),
        ("round(-1.5)+10*round(x/4)", 9),
        ("log(8,x)", 3),
        ("min(5,x,3)+func(max,x,7)", 9),
        ("!x=1 ? 1 : 0", 1),
        ("b | b & !b ? 1 : 0", 1),
        ("!b => b <=> !b ? 1 : 0", 1),
        ("b <=> x=1 ? 1 : 0", 0),
        ("x>1 = b ? 1 : 0", 1),
        ("x=0 ? 5 : x=2 ? 6 : 7", 6),
        ("x<-1 ? 1 : .5e1", 5),
        ("+".join(["x"] * 20_000), 40_000),
        ("".join(f"x={i}?{i}:" for i in range(1000, 0, -1)) + "0", 2),
        ("(" * 200 + "x" + ")" * 200, 2),
    ],
    ids=lambda each: str(each)[:30],
)
def test_expressions(text, value):
    model = model_of(f"ctmc {IDLE} rewards true : {text}; endrewards")
    assert value_in(model, model.initial, model.measures[0].reward.state) == pytest.approx(value)


def test_constants_in_any_order_and_set_from_outside():
    text = "ctmc module m x:[0..a] init a; endmodule const a = b+1; const int b = c*2; const c; const unused;"
    assert model_of(text, c=3).initial == (7,)
    assert model_of(text, c=3.0, b=1).initial == (2,)
    assert tcgen.load("m.sm", text=text, c=1).parameters == {"a": 3, "b": 2, "c": 1}
    with pytest.raises(InputError, match=r"c has no value.*--set c="):
        model_of(text)
    with pytest.raises(InputError, match="must be an integer"):
        model_of(text, c=1.5)


def test_synchronised_rates_multiply_and_updates_read_the_old_state():
    assert moves("""stochastic
        module a x:[0..3] init 1; [go] true -> 2:(x'=y) + 3:true; [stop] true -> (x'=0); endmodule
        module b y:[0..3] init 2; [go] true -> 5:(y'=x); [stop] false -> true; endmodule
    """) == {(2, 1): 10, (1, 1): 15}


def test_formulas_are_expanded_before_renaming():
    assert moves("""ctmc const double r1=2; const double r2=3; formula speed = r1*(1+x);
        module a x:[0..5] init 1; [] true -> speed:(x'=0); endmodule
        module b = a[x=y, r1=r2] endmodule
        module c = b[y=z, r2=r1] endmodule
    """) == {(0, 1, 1): 4, (1, 0, 1): 6, (1, 1, 0): 4}


def test_a_renaming_may_swap_names():
    text = "ctmc module a x:[0..1]; [] y=0 -> (x'=1); endmodule module b = a[x=y,y=x] endmodule"
    assert sorted(interpreted_chain(model_of(text))[0]) == [(0, 0), (0, 1), (1, 0)]


def test_a_dtmc_chooses_uniformly_among_enabled_commands():
    assert moves("""probabilistic global g:[0..9];
        module a x:[0..2]; [s] true -> (x'=1); [s] true -> (x'=2);
            [] g=0 -> 0.25:(g'=1) + 0.75:(g'=2); endmodule
        module b y:[0..1]; [s] true -> (y'=1); [] g=1 -> (g'=3); endmodule
    """) == pytest.approx({(0, 1, 1): 1 / 3, (0, 2, 1): 1 / 3, (1, 0, 0): 1 / 12, (2, 0, 0): 1 / 4})


def test_probabilities_that_nearly_sum_to_one_are_scaled():
    text = "dtmc module m x:[0..2]; [] true -> 0.333333:(x'=0) + 0.333333:(x'=1) + 0.333333:(x'=2); endmodule"
    assert list(moves(text).values()) == pytest.approx([1 / 3] * 3, rel=1e-14)
    assert "0.999999" in model_of(text).warnings[0]


@pytest.mark.parametrize(
    ("system", "expected"),
    [
        ("a || b", {(1, 1): 6}),
        ("a ||| b", {(1, 0): 2, (0, 1): 3}),
        ("a |[s]| b", {(1, 1): 6}),
        ("a |[t]| b", {(1, 0): 2, (0, 1): 3}),
        ("(a/{s}) || b", {(1, 0): 2, (0, 1): 3}),
        ("a{s<-t} |[t]| b", {(0, 1): 3}),
    ],
)
def test_system_block(system, expected):
    text = """ctmc module a x:[0..1]; [s] true -> 2:(x'=1); endmodule
        module b y:[0..1]; [s] true -> 3:(y'=1); endmodule"""
    assert moves(f"{text} system {system} endsystem") == expected


def test_init_block_with_one_state():
    text = "ctmc module m x:[0..1000000]; y:[-5..5]; b:bool; endmodule init x+y=700 & y*2=-6 & !b endinit"
    assert model_of(text).initial == (703, -3, 0)


def test_own_measures_and_rewards_on_firings_that_change_nothing():
    text = queue(1, 2, 3).replace("endmodule", "[drop] x=3 -> 1:true; endmodule")
    text += 'rewards "lost" [drop] true : 10; x=0 : 1; endrewards label "length" = x>0;'
    found = {value.name: value.value for value in tcgen.load("m.sm", text=text).solve()}
    assert found == pytest.approx({"length": 11 / 15, "served": 14 / 15, "lost": 18 / 15, '"length"': 7 / 15})


def test_a_transition_reward_reads_the_state_before():
    text = queue(1, 2, 1) + 'rewards "r" [out] x=1 : 5*x; [in] x=1 : 100; endrewards'
    assert tcgen.load("m.sm", text=text).solve()["r"].value == pytest.approx(10 / 3)


def command(text, kind="ctmc"):
    return f"{kind}\nmodule m x:[0..3];\n{text}\nendmodule"


@pytest.mark.parametrize(
    ("text", "words", "line"),
    [
        ("mdp " + IDLE, "mdp", 1),
        ("pta module m c:clock; endmodule", "pta", 1),
        (IDLE, "no model type", 1),
        ("ctmc\ndtmc " + IDLE, "second model type", 2),
        ("ctmc", "no module", 0),
        (command("[] xx>0 -> true;"), "Did you mean x", 3),
        (command("[] x -> true;"), "a condition is needed", 3),
        (command("[] true -> (x'=x/1);"), "an integer is needed", 3),
        (command("[] true -> (x'=(true?1:2.0));"), "an integer is needed", 3),
        (command("[] true -> x>0:true;"), "a number is needed", 3),
        (command("[] true -> (x'=1)&(x'=2);"), "set twice", 3),
        (command("[] true -> (x'=x+1);"), "outside 0..3", 3),
        (command("[] true -> -1:(x'=1);"), "rate -1", 3),
        (command("[] true -> (x'=mod(x,0));"), "divisor", 3),
        (command('[] "a" -> true;'), "labels", 3),
        (command("[] true -> (x'=1)"), "';'", 4),
        (command("[] true -> 0.5:(x'=1) + 0.4:true;", "dtmc"), "sum to 1", 3),
        (command("[] true -> 1-x/2:(x'=1) + x/4:true;", "dtmc"), r"sum to 1.*x = 1", 3),
        (command("y:[0..x];"), "variable x cannot be used", 3),
        (command("y:[3..2];"), "empty", 3),
        (command("y:[0..2] init 5;"), "outside", 3),
        (command("") + "\nmodule n [] true -> (x'=1); endmodule", "belongs to m", 5),
        (command("") + "\nmodule n = m[a=b] endmodule", "new name", 5),
        (command("") + "\nmodule n = n[a=b] endmodule", "copy of itself", 5),
        (command("") + "\nformula f=g; formula g=f;", "f -> g -> f", 5),
        (command("") + "\nconst x=1;", "declared twice", 2),
        (command("") + "\ninit x>3 endinit", "no state", 5),
        (command("") + "\nsystem m || m endsystem", "twice", 5),
        (command("[go] true -> true;") + "\nrewards [goo] true:1; endrewards", "Did you mean go", 5),
        (command("[a] true -> (g'=1);") + "global g:[0..1]; module n=m[x=y] endmodule", "two modules set", 3),
    ],
)
def test_refusals(text, words, line):
    with pytest.raises(TcgenError, match=words) as caught:
        tcgen.load("m.sm", text=text).generate()
    assert caught.value.place.line == line


def test_nm_files_are_refused_by_name():
    with pytest.raises(InputError, match="mdp"):
        tcgen.load("m.nm", text=IDLE)


@pytest.mark.parametrize(
    "text",
    [
        "formula f = " + "(" * 5000 + "1" + ")" * 5000 + ";",
        "formula f = " + "!" * 5000 + "true;",
        "formula f = " + "-" * 5000 + "1;",
        "formula f0=x;" + "".join(f"formula f{i + 1}=f{i}+1;" for i in range(300)),
        "formula f300=x;" + "".join(f"formula f{i}=f{i + 1}+1;" for i in range(300)),
    ],
    ids=range(5),
)
def test_limits(text):
    with pytest.raises(LimitError, match="limit"):
        model_of(f"ctmc {IDLE} {text}")


def test_formulas_that_double_do_not_explode():
    text = "formula f0=x/2;" + "".join(f"formula f{i + 1}=f{i}*f{i};" for i in range(150))
    assert moves(command("[] true -> f150+1:(x'=1);") + text) == {(1,): 1}


@pytest.mark.parametrize("mark, encoding", [(codecs.BOM_UTF8, "utf-8"), (b"", "utf-16"), (b"", "cp1252")])
def test_files_as_they_are_saved(tmp_path, mark, encoding):
    text = "// Größe\n" + queue(1, 2, 3).replace('"length"', "“length”")
    path = tmp_path / "QUEUE.SM"
    path.write_bytes(mark + text.replace("\n", "\r\n").encode(encoding))
    assert tcgen.load(path).solve()["length"].value == pytest.approx(11 / 15)


def test_the_examples():
    specs = files("tcgen.specs")
    result = tcgen.load(specs / "retransmit.pm", properties=specs / "retransmit.pctl").solve()
    assert result["delivery"].value == pytest.approx(0.999**8)
    assert result["attempts"].value == pytest.approx(1.11 * np.sum(0.999 ** np.arange(8)))
    result = tcgen.load(specs / "repair.sm", properties=specs / "repair.csl").solve()
    assert result["rack1_fails_first"].value == pytest.approx(0.5)
    assert not result.warnings
