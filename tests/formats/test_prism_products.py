"""Commands that synchronise, kept as a product: against closed forms, and against all ways multiplied out."""

import pickle
import random

import pytest

import tcgen
from tcgen._model.interpreter import firings
from tcgen._model.transitions import Synchronised
from tcgen.formats.prism import _classes, _reader


def lamps(count, more=""):
    commands = "[tick] a1=0 -> 0.25:(a1'=1) + 0.75:(a1'=0); [tick] a1=1 -> (a1'=0);"
    first = f"module lamp1 a1 : [0..1]; {commands} endmodule"
    copies = (f"module lamp{n} = lamp1 [a1=a{n}] endmodule" for n in range(2, count + 1))
    return "\n".join(["dtmc", first, *copies, more])


def load(text, **options):
    return tcgen.load("m.pm", text=text, **options)


@pytest.fixture
def never_multiplied(monkeypatch):
    monkeypatch.setattr(Synchronised, "_classes", property(lambda _: pytest.fail("multiplied out")))


def test_every_command_works_on_the_product(never_multiplied, tmp_path, cli):
    model, properties = tmp_path / "lamps.pm", tmp_path / "lamps.props"
    model.write_text(lamps(9, 'rewards "ticks" [tick] a1=1 : 2; endrewards'))
    properties.write_text(
        '"both": P=? [ F<=2 a1=1 & a2=1 ];\n"stuck": P=? [ F "deadlock" ];\nP=? [ X a1=0 ];'
    )
    generated = cli("generate", model, "--json").json
    assert (generated["states"], generated["transitions"]) == (2**9, 3**9 - 1)
    assert cli("generate", model, "--count", "--json").json["states"] == 2**9
    both, stuck, dark = cli("solve", model, "--properties", properties, "--json").json["measures"]
    assert [each["value"] for each in (both, stuck, dark)] == pytest.approx([1 / 16 + 9 / 256, 0, 0.75])
    assert cli("solve", model, "--json").json["measures"][0]["value"] == pytest.approx(2 / 5)
    assert cli("check", model).status == 0
    assert "factor 10 of 10" in cli("show", model).out
    assert pickle.loads(pickle.dumps(tcgen.load(model)._problem.model)).classes.size == 3**9


def test_a_product_of_any_size_is_simulated(never_multiplied):
    lit = load(lamps(60, 'label "lit" = a60=1;')).simulate(seed=1, events=200_000)["lit"]
    assert lit.value == pytest.approx(1 / 5, abs=0.005)


def test_like_modules_of_a_product_are_lumped(never_multiplied):
    result = load(lamps(17, 'label "lit" = a3=1;')).solve()
    assert result.states == 18 and result["lit"].low <= 1 / 5 <= result["lit"].high


def test_what_needs_the_classes_says_so(tmp_path, cli):
    (model := tmp_path / "lamps.pm").write_text(lamps(14))
    assert "passes the limit of 1,000,000" in cli("convert", model, tmp_path / "out.sm").err


def random_model(seed):
    draw, lines = random.Random(seed), []
    discrete, modules = seed % 2, draw.randint(2, 4)
    for m in range(modules):
        lines.append(f"module m{m} x{m} : [0..2];")
        for action in ["a", "a", "b", "b", ""]:
            other = f"x{draw.randrange(modules)}"
            guard = draw.choice(["true", "true", f"x{m}<2", f"x{m}!={other}", f"{other}=0"])
            updates = ["true", f"(x{m}'={other})", f"(x{m}'=mod(x{m}+1,3))", f"(x{m}'=0)"]
            share = f"({other}+1)/4" if draw.random() < 0.5 else f"{other}/2"
            weights = (share, f"1-{share}") if discrete else (share, "0.7")
            lines.append(
                f"[{action}] {guard} -> {' + '.join(f'{w}:{draw.choice(updates)}' for w in weights)};"
            )
        lines.append("endmodule")
    if modules == 4 and seed % 3:
        lines.append("system (m0 ||| m1) |[a]| (m2 || m3) endsystem")
    rewards = 'rewards "r" [a] x0<2 : 1+x1; [b] true : 2; x1=1 : 1; endrewards'
    return "\n".join(["dtmc" if discrete else "ctmc", *lines, rewards])


def rows(system):
    space = system._problem.space()
    entries = space.generator().tocoo()
    states = [space.state(at) for at in range(space.size)]
    return {(states[a], states[b]): rate for a, b, rate in zip(*entries.coords, entries.data, strict=True)}


@pytest.mark.parametrize("seed", range(12))
def test_a_product_is_its_ways_multiplied_out(seed, monkeypatch):
    monkeypatch.setattr(_classes, "_FEW_CLASSES", 10**6)
    whole = load(random_model(seed))
    monkeypatch.setattr(_classes, "_FEW_CLASSES", 1)
    monkeypatch.setattr(_reader, "_FEW_CLASSES", 1)
    kept = load(random_model(seed))
    model = kept._problem.model
    assert isinstance(model.classes, Synchronised) and isinstance(whole._problem.model.classes, tuple)
    assert rows(kept) == pytest.approx(rows(whole))
    exact = whole.solve("ctmc")
    assert kept.solve("ctmc")["r"].value == pytest.approx(exact["r"].value)
    ours, theirs = (
        sorted((f.target, round(f.rate, 12), sum(f.counts.values())) for f in firings(each, model.initial))
        for each in (model, whole._problem.model)
    )
    assert ours == theirs
    assert [each.title for each in model.classes + ()] == [each.title for each in model.classes]  # noqa: RUF005
    if seed < 4 and not exact.warnings:
        assert kept.simulate(seed=1, events=400_000)["r"].value == pytest.approx(exact["r"].value, rel=0.03)


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("[go] true -> 1:(y'=y+1);", "sets y to 3, outside"),
        ("[go] true -> 1.5-y:(y'=min(y+1,2));", "has the rate -0.5"),
        ("[go] true -> 1e308:(y'=y);", "rate of .go. is out of range"),
    ],
)
def test_a_fault_in_a_factor_is_refused_only_where_the_product_fires(command, cause):
    def model(guard):
        dial = f"module d1 x1 : [0..1]; [go] {guard} -> 2:(x1'=0) + 3:(x1'=1); endmodule"
        copies = (f"module d{n} = d1 [x1=x{n}] endmodule" for n in range(2, 8))
        return load("\n".join(["ctmc", f"module own y : [0..2]; {command} endmodule", dial, *copies]))

    with pytest.raises(tcgen.InputError, match=cause):
        model("true").generate()
    assert model("y<2 & x1>y")._problem.space().size == 1


def test_a_state_with_too_many_successors_is_refused_at_once(never_multiplied):
    with pytest.raises(tcgen.LimitError, match="generating so wide a model needs"):
        load(lamps(60)).generate()
