"""A model's successor function on packed states.

`i64 successors(ptr state, ptr reals, ptr targets, ptr rates)` stores the target and the rate of each
enabled class and returns their number. It returns -1 if the model is at fault in this state, or if a target
does not fit the layout. It may write one entry past those that it counts. The targets of a lumped model
are representatives.
"""

from tcgen._model.expr import FALSE, TRUE, Expr, any_of
from tcgen._model.model import Model, TransitionClass
from tcgen._model.symmetry.lumping import LumpedModel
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


def compile_successors(model: Model, layout: Layout) -> Code:
    module = Module()
    parts = [_Part(module, layout, 0)]
    for check in model.state_checks:
        parts[-1].fault_if(check.when)
    for transition in model.classes:
        if len(parts[-1].code.lines) > _PART_LINES:
            parts.append(_Part(module, layout, len(parts)))
        parts[-1].add(transition)
    main = module.function(f"i64 @successors({_ARGUMENTS})", layout.read)
    count = "0"
    for number, part in enumerate(parts):
        part.finish()
        count = main.emit(f"call i64 @part{number}({_ARGUMENTS.replace(' noalias', '')}, i64 {count})")
        main.do(f"br i1 {main.emit(f'icmp slt i64 {count}, 0')}, label %fault, label %next{number}")
        main.label(f"next{number}")
    if isinstance(model, LumpedModel):
        add_representatives(module, layout, model.families)
        main.do(f"call void @representatives(ptr %targets, i64 {count})")
    main.do(f"ret i64 {count}")
    main.label("fault")
    main.do("ret i64 -1")
    return Code(module)


class _Part:
    """Some of the classes. A cheap one always stores its target, and counts it only if it is enabled."""

    def __init__(self, module: Module, layout: Layout, number: int) -> None:
        self.code: Function = module.function(f"i64 @part{number}({_ARGUMENTS}, i64 %count)", layout.read)
        self._layout = layout
        self._count = "%count"
        self._fault = "false"

    def fault_if(self, condition: Expr) -> None:
        if condition is not FALSE:
            self._fault = self.code.emit(f"or i1 {self._fault}, {self.code.value(condition)}")

    def add(self, transition: TransitionClass) -> None:
        code, values = self.code, transition.effect.values
        enabled = transition.guard & (transition.rate > 0)
        self.fault_if(transition.guard & transition.bad_rate)
        too_wide = (value > self._layout.top(c) for c, value in values.items() if not c.capped)
        fault = any_of([transition.bad_update, *too_wide])
        if enabled is FALSE or not values:
            self.fault_if(enabled & fault)
            return
        test = code.value(enabled)
        cost = self._layout.words + len(walk(value - component for component, value in values.items()))
        if cost <= _BRANCH_COST or enabled is TRUE:
            self.fault_if(enabled & fault)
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

    def finish(self) -> None:
        self.code.do(f"ret i64 {self.code.emit(f'select i1 {self._fault}, i64 -1, i64 {self._count}')}")
