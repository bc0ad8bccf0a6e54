from hypothesis import given, settings
from hypothesis import strategies as st

from tcgen._model.construction.order import Keeper, Order
from tcgen._model.construction.step import variants
from tcgen._model.expr import TRUE, Component, as_expr
from tcgen._model.trees import evaluate
from tcgen._model.updates import Effect


@settings(max_examples=10)
@given(st.lists(st.integers(0, 4), min_size=14, max_size=25), st.integers(0, 2))
def test_a_long_run_of_removals_stays_in_whole_numbers_and_agrees_with_a_list(tokens, at):
    position = Component("position", 0, 24)
    state = {position: at}

    def component(name, high):
        state[made := Component(name, 0, high)] = 0
        return made

    order = Order(Keeper("Q", None, 0, component), "Order", 5, 25)
    order.preset(tokens, state)
    ((_, _, update),) = variants(lambda step: [order.remove(position, step) for _ in range(12)], TRUE, None)
    values = Effect.of(update).values
    assert {value.type for value in values.values()} == {int}
    after = {word: evaluate(value, state) for word, value in values.items()}
    rest = tokens[:at] + tokens[at + 12 :]
    assert [evaluate(as_expr(order[index]), after) for index in range(len(rest))] == rest
