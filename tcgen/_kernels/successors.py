"""A model's successor function on packed states.

`i64 successors(ptr state, ptr reals, ptr targets, ptr rates)` stores the target and the rate of each
enabled class and returns their number. It returns -1 if the model is at fault in this state, or if a target
does not fit the layout. It may write one entry past those that it counts. The targets of a lumped model
are representatives.
"""

from collections.abc import Sequence

from tcgen._model.expr import FALSE, TRUE, Expr, any_of
from tcgen._model.model import Model
from tcgen._model.rules import enabled, fan_out, has_bad_rate, rules_of
from tcgen._model.symmetry.lumping import LumpedModel
from tcgen._model.transitions import Product, Rule, Synchronised, TransitionClass
from tcgen._model.traversal import walk

from .ir import Function, Module, signed
from .jit import Code
from .layout import Layout
from .representatives import add_representatives

_ARGUMENTS = "ptr noalias %state, ptr noalias %reals, ptr noalias %targets, ptr noalias %rates"
# LLVM's time grows faster than the length of a function, so a large model is compiled in parts.
_PART_LINES = 1500
# A mispredicted branch costs about as much as this many operations.
_BRANCH_COST = 40
_INFINITY = 0x7FF << 52


def compile_successors(model: Model, layout: Layout) -> Code:
    module = Module()
    rules = rules_of(model.classes)
    if isinstance(model.classes, Synchronised):
        _add_cross(module, layout)
    names = _in_parts(module, layout, rules, [check.when for check in model.state_checks])
    main = module.function(f"i64 @successors({_ARGUMENTS})", layout.read)
    count = _called(main, names, "%targets", "%rates")
    if isinstance(model, LumpedModel):
        add_representatives(module, layout, model.families)
        main.do(f"call void @representatives(ptr %targets, i64 {count})")
    main.do(f"ret i64 {count}")
    main.label("fault")
    main.do("ret i64 -1")
    return Code(module)


def room_for_successors(model: Model) -> int:
    """Return the entries that the function may write."""
    return fan_out(model.classes) + 1


def _in_parts(
    module: Module, layout: Layout, rules: Sequence[Rule], faults: Sequence[Expr] = (), idle: bool = False
) -> list[str]:
    """Write functions that append the rules' firings, with `idle` even those that never change anything."""
    names, part = list[str](), _Part(module, layout, idle)
    for fault in faults:
        part.fault_if(fault)
    for rule in rules:
        if isinstance(rule, Product):
            part.fault_if(has_bad_rate(rule))
            names += part.finish(), _product(module, layout, rule)
            part = _Part(module, layout, idle)
            continue
        if len(part.code.lines) > _PART_LINES:
            names.append(part.finish())
            part = _Part(module, layout, idle)
        part.add(rule)
    return [*names, part.finish()]


def _called(code: Function, names: Sequence[str], targets: str, rates: str) -> str:
    """Call the parts in turn, and return their count. A fault leads to the label `fault`."""
    count = "0"
    for name in names:
        count = _checked(
            code, f"call i64 @{name}(ptr %state, ptr %reals, ptr {targets}, ptr {rates}, i64 {count})"
        )
    return count


def _checked(code: Function, call: str) -> str:
    count, label = code.emit(call), f"next{len(code.lines)}"
    code.do(f"br i1 {code.emit(f'icmp slt i64 {count}, 0')}, label %fault, label %{label}")
    code.label(label)
    return count


def _product(module: Module, layout: Layout, rule: Product) -> str:
    """Write a part that starts from the source state, and crosses it with the firings of each factor."""
    factors = [_in_parts(module, layout, factor, idle=True) for factor in rule.factors]
    name, room, state = (
        f"part{len(module.functions)}",
        max(map(len, rule.factors)) + 1,
        f"[{layout.words} x i64]",
    )
    code = module.function(f"i64 @{name}({_ARGUMENTS}, i64 %count)", layout.read)
    choices, weights = code.emit(f"alloca {state}, i64 {room}"), code.emit(f"alloca double, i64 {room}")
    code.do(f"br i1 {code.value(enabled(rule))}, label %open, label %shut")
    code.label("open")
    targets, rates = code.element(state, "%targets", "%count"), code.element("double", "%rates", "%count")
    code.do(f"call void @llvm.memcpy.p0.p0.i64(ptr {targets}, ptr %state, i64 {8 * layout.words}, i1 false)")
    code.do(f"store double 1.0, ptr {rates}")
    count = "1"
    for names in factors:
        more = _called(code, names, choices, weights)
        lists = f"ptr {targets}, ptr {rates}, i64 {count}, ptr {choices}, ptr {weights}, i64 {more}"
        count = _checked(code, f"call i64 @cross(ptr %state, {lists})")
    code.do(f"ret i64 {code.emit(f'add i64 %count, {count}')}")
    for label, result in (("shut", "%count"), ("fault", "-1")):
        code.label(label)
        code.do(f"ret i64 {result}")
    return name


def _add_cross(module: Module, layout: Layout) -> None:
    """Write the function that replaces each of n firings by its m combinations with others, from the back.

    It returns their number, or -1 if a rate leaves the range of reals. Neither list is empty.
    """
    lists = "ptr %targets, ptr %rates, i64 %n, ptr %choices, ptr %weights, i64 %m"
    code, state = module.function(f"i64 @cross(ptr %state, {lists})", layout.read), f"[{layout.words} x i64]"

    def words(array: str, index: str) -> list[str]:
        first = code.element(state, array, index)
        return [code.element("i64", first, word) for word in range(layout.words)]

    code.do("br label %outer")
    code.label("outer")
    code.do("%left = phi i64 [%n, %entry], [%i, %after]")
    code.do("%i = sub i64 %left, 1")
    changes = [
        code.emit(f"sub i64 {code.emit(f'load i64, ptr {address}')}, {layout.load_word(code, word)}")
        for word, address in enumerate(words("%targets", "%i"))
    ]
    rate, first = (
        code.emit(f"load double, ptr {code.element('double', '%rates', '%i')}"),
        code.emit("mul i64 %i, %m"),
    )
    code.do("br label %inner")
    code.label("inner")
    code.do("%j = phi i64 [0, %outer], [%k, %fine]")
    at = code.emit(f"add i64 {first}, %j")
    for change, choice, target in zip(changes, words("%choices", "%j"), words("%targets", at), strict=True):
        moved = code.emit(f"add i64 {code.emit(f'load i64, ptr {choice}')}, {change}")
        code.do(f"store i64 {moved}, ptr {target}")
    weight = code.emit(f"load double, ptr {code.element('double', '%weights', '%j')}")
    both = code.emit(f"fmul double {rate}, {weight}")
    code.do(f"store double {both}, ptr {code.element('double', '%rates', at)}")
    bits = code.emit(f"sub i64 {code.emit(f'bitcast double {both} to i64')}, 1")
    code.do(f"br i1 {code.emit(f'icmp ult i64 {bits}, {_INFINITY - 1}')}, label %fine, label %fault")
    code.label("fine")
    code.do("%k = add i64 %j, 1")
    code.do(f"br i1 {code.emit('icmp slt i64 %k, %m')}, label %inner, label %after")
    code.label("after")
    code.do(f"br i1 {code.emit('icmp sgt i64 %i, 0')}, label %outer, label %end")
    code.label("end")
    code.do(f"ret i64 {code.emit('mul i64 %n, %m')}")
    code.label("fault")
    code.do("ret i64 -1")


class _Part:
    """Some of the classes. A cheap one always stores its target, and counts it only if it is enabled."""

    def __init__(self, module: Module, layout: Layout, idle: bool) -> None:
        self._name = f"part{len(module.functions)}"
        self.code: Function = module.function(f"i64 @{self._name}({_ARGUMENTS}, i64 %count)", layout.read)
        self._layout, self._idle = layout, idle
        self._count = "%count"
        self._fault = "false"

    def fault_if(self, condition: Expr) -> None:
        if condition is not FALSE:
            self._fault = self.code.emit(f"or i1 {self._fault}, {self.code.value(condition)}")

    def add(self, transition: TransitionClass) -> None:
        code, values = self.code, transition.effect.values
        fires = enabled(transition)
        self.fault_if(transition.guard & transition.bad_rate)
        too_wide = (value > self._layout.top(c) for c, value in values.items() if not c.capped)
        fault = any_of([transition.bad_update, *too_wide])
        if fires is FALSE or not (values or self._idle):
            self.fault_if(fires & fault)
            return
        test = code.value(fires)
        cost = self._layout.words + len(walk(value - component for component, value in values.items()))
        if cost <= _BRANCH_COST or fires is TRUE:
            self.fault_if(fires & fault)
            self._store(transition)
        else:
            skipped = code.block, self._fault
            with code.only_if(test):
                self.fault_if(fault)
                self._store(transition)
                taken = code.block
            self._fault = code.emit(f"phi i1 [{skipped[1]}, %{skipped[0]}], [{self._fault}, %{taken}]")
        self._count = code.emit(f"add i64 {self._count}, {code.emit(f'zext i1 {test} to i64')}")

    def _store(self, transition: TransitionClass) -> None:
        code, layout = self.code, self._layout
        steps: dict[int, int] = {}
        words: dict[int, str] = {}
        for component, value in transition.effect.values.items():
            word, shift, _ = layout.fields[component]
            change = value - component
            steps[word] = steps.get(word, 0) + (change.data << shift if change.is_constant else 0)
            if not change.is_constant:
                moved = code.emit(f"shl i64 {code.value(change)}, {shift}")
                words[word] = code.emit(f"add i64 {words.get(word) or layout.load_word(code, word)}, {moved}")
        target = code.emit(f"getelementptr [{layout.words} x i64], ptr %targets, i64 {self._count}")
        if len(steps) < layout.words:
            size = 8 * layout.words
            code.do(f"call void @llvm.memcpy.p0.p0.i64(ptr {target}, ptr %state, i64 {size}, i1 false)")
        for word, step in steps.items():
            stored = code.emit(f"add i64 {words.get(word) or layout.load_word(code, word)}, {signed(step)}")
            code.do(f"store i64 {stored}, ptr {code.element('i64', target, word)}")
        code.do(
            f"store double {code.real(transition.rate)}, ptr {code.element('double', '%rates', self._count)}"
        )

    def finish(self) -> str:
        self.code.do(f"ret i64 {self.code.emit(f'select i1 {self._fault}, i64 -1, i64 {self._count}')}")
        return self._name
