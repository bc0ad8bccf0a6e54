"""Expressions as LLVM assembly.

The text is written directly: llvmlite's builder objects take several times as long to produce it.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tcgen._model.expr import Component, Expr
from tcgen._model.semantics import COMPARISONS, FLOOR_LIMIT
from tcgen._model.traversal import walk

_TYPES = {bool: "i1", int: "i64", float: "double"}
_DECLARATIONS = """
declare double @llvm.floor.f64(double)
declare double @llvm.pow.f64(double, double)
declare double @llvm.log.f64(double)
declare double @llvm.exp.f64(double)
declare i64 @llvm.fptosi.sat.i64.f64(double)
declare i64 @llvm.smin.i64(i64, i64)
declare i64 @llvm.smax.i64(i64, i64)
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
"""


def signed(word: int) -> int:
    """The constant of type i64 that has the lowest 64 bits of an integer."""
    return (word + 2**63) % 2**64 - 2**63


class Module:
    """Functions that are compiled together.

    Real constants are not part of the code. Each function reads them from the array `reals`, through its
    argument `%reals`, so models that differ only in their rates share their machine code.
    """

    def __init__(self) -> None:
        self.functions: list[Function] = []
        #: Declarations of functions outside the module.
        self.declarations = ""
        self.reals: dict[Expr, int] = {}

    def function(self, signature: str, read: "Callable[[Function, Component], str]") -> "Function":
        """Start a function such as `i64 @f(ptr %state, ptr %reals)`; `read` emits the load of a component."""
        self.functions.append(Function(self, signature, read))
        return self.functions[-1]

    def text(self) -> str:
        return (
            _DECLARATIONS
            + self.declarations
            + "".join("\n".join(function.lines) + "\n}\n" for function in self.functions)
        )


class Function:
    """The body of one function. Each distinct expression is computed once, without branches."""

    def __init__(self, module: Module, signature: str, read: "Callable[[Function, Component], str]") -> None:
        self.lines = [f"define {signature} nounwind {{", "entry:"]
        self.block = "entry"
        self._module = module
        self._read = read
        self._values: dict[Expr, str] = {}
        self._pure: dict[str, str] = {}

    def emit(self, instruction: str) -> str:
        """Append an instruction that has a result, and return the result's name."""
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def pure(self, instruction: str) -> str:
        """Like `emit`, but an earlier result of the same instruction is used again."""
        if instruction not in self._pure:
            self._pure[instruction] = self.emit(instruction)
        return self._pure[instruction]

    def do(self, instruction: str) -> None:
        """Append an instruction that has no result."""
        self.lines.append(instruction)

    def label(self, name: str) -> None:
        self.lines.append(f"{name}:")
        self.block = name

    def element(self, kind: str, array: str, index: int | str) -> str:
        """The address of an array's element."""
        return self.pure(f"getelementptr {kind}, ptr {array}, i64 {index}")

    @contextmanager
    def only_if(self, condition: str) -> Iterator[None]:
        """Branch around the enclosed code. Values computed in it are not known afterwards."""
        number = len(self.lines)
        self.do(f"br i1 {condition}, label %then{number}, label %after{number}")
        self.label(f"then{number}")
        values, pure = len(self._values), len(self._pure)
        yield
        while len(self._values) > values:
            self._values.popitem()
        while len(self._pure) > pure:
            self._pure.popitem()
        self.do(f"br label %after{number}")
        self.label(f"after{number}")

    def value(self, expr: Expr) -> str:
        """The expression in its own type: i1, i64 or double."""
        for node in walk([expr], skip=self._values):
            self._values[node] = self._compute(node)
        return self._values[expr]

    def real(self, expr: Expr) -> str:
        """The expression as a double."""
        value = self.value(expr)
        if expr.type is float:
            return value
        return self.pure(
            f"uitofp i1 {value} to double" if expr.type is bool else f"sitofp i64 {value} to double"
        )

    def _compute(self, node: Expr) -> str:
        if isinstance(node, Component):
            return self._read(self, node)
        op = node.op
        if op == "const":
            if node.type is not float:
                return str(node.data).lower()
            index = self._module.reals.setdefault(node, len(self._module.reals))
            return self.pure(f"load double, ptr {self.element('double', '%reals', index)}")
        if op == "if":
            kind = _TYPES[node.type]
            a, b = (self.real(arg) if node.type is float else self._values[arg] for arg in node.args[1:])
            return self.emit(f"select i1 {self._values[node.args[0]]}, {kind} {a}, {kind} {b}")
        if node.type is float or any(arg.type is float for arg in node.args):
            return self._on_reals(op, [self.real(arg) for arg in node.args])
        return self._on_integers(node, [self._values[arg] for arg in node.args])

    def _chain(self, instruction: str, args: list[str]) -> str:
        result = args[0]
        for arg in args[1:]:
            result = self.pure(instruction.format(result, arg))
        return result

    def _clamp(self, value: str, low: int, high: int) -> str:
        value = self.emit(f"call i64 @llvm.smax.i64(i64 {value}, i64 {low})")
        return self.emit(f"call i64 @llvm.smin.i64(i64 {value}, i64 {high})")

    def _on_reals(self, op: str, args: list[str]) -> str:
        if op in ("add", "mul", "div"):
            return self._chain(f"f{op} double {{}}, {{}}", args)
        if op in COMPARISONS:
            return self.emit(f"fcmp {'u' if op == 'ne' else 'o'}{op} double {args[0]}, {args[1]}")
        if op in ("min", "max"):
            result = args[0]
            for arg in args[1:]:  # NaN wins, so that it is seen
                wins = self.emit(f"fcmp {'olt' if op == 'min' else 'ogt'} double {arg}, {result}")
                wins = self.emit(f"or i1 {wins}, {self.emit(f'fcmp uno double {arg}, {arg}')}")
                result = self.emit(f"select i1 {wins}, double {arg}, double {result}")
            return result
        result = self.emit(f"call double @llvm.{op}.f64({', '.join(f'double {arg}' for arg in args)})")
        if op == "floor":
            whole = self.emit(f"call i64 @llvm.fptosi.sat.i64.f64(double {result})")
            return self._clamp(whole, -FLOOR_LIMIT, FLOOR_LIMIT)
        return result

    def _on_integers(self, node: Expr, args: list[str]) -> str:
        match node.op:
            case "sum":
                weights, offset = node.data
                terms = [
                    a if w == 1 else self.pure(f"mul i64 {a}, {w}")
                    for w, a in zip(weights, args, strict=True)
                ]
                return self._chain("add i64 {}, {}", [*terms, str(offset)] if offset else terms)
            case "mul":
                return self._chain("mul i64 {}, {}", args)
            case "and" | "or":
                return self._chain(f"{node.op} i1 {{}}, {{}}", args)
            case "not":
                return self.emit(f"xor i1 {args[0]}, true")
            case "min" | "max":
                return self._chain(f"call i64 @llvm.s{node.op}.i64(i64 {{}}, i64 {{}})", args)
            case "pow2":
                return self.emit(f"shl i64 1, {self._clamp(args[0], 0, 62)}")
            case "quot" | "mod":
                return self._divide(node, *args)
        return self.emit(f"icmp {'' if node.op in ('eq', 'ne') else 's'}{node.op} i64 {args[0]}, {args[1]}")

    def _divide(self, node: Expr, a: str, b: str) -> str:
        """Division that rounds down and cannot trap, whereas the processor's rounds to zero and can."""
        dividend, divisor = node.args
        if divisor.op == "pow2" or (
            divisor.is_constant and divisor.data > 0 and divisor.data.bit_count() == 1
        ):
            if node.op == "mod":
                return self.emit(f"and i64 {a}, {self.pure(f'add i64 {b}, -1')}")
            bits = (
                self._clamp(self._values[divisor.args[0]], 0, 62)
                if divisor.args
                else divisor.data.bit_length() - 1
            )
            return self.emit(f"ashr i64 {a}, {bits}")
        if dividend.low >= 0 and divisor.low > 0:
            return self.emit(f"{'urem' if node.op == 'mod' else 'udiv'} i64 {a}, {b}")
        by_zero = self.emit(f"icmp eq i64 {b}, 0")
        safe = self.emit(f"select i1 {by_zero}, i64 1, i64 {b}")
        inexact = self.emit(f"icmp ne i64 {self.emit(f'srem i64 {a}, {safe}')}, 0")
        opposed = self.emit(f"icmp slt i64 {self.emit(f'xor i64 {a}, {safe}')}, 0")
        excess = self.emit(f"zext i1 {self.emit(f'and i1 {inexact}, {opposed}')} to i64")
        quotient = self.emit(f"sub i64 {self.emit(f'sdiv i64 {a}, {safe}')}, {excess}")
        quotient = self.emit(f"select i1 {by_zero}, i64 0, i64 {quotient}")
        return (
            quotient
            if node.op == "quot"
            else self.emit(f"sub i64 {a}, {self.emit(f'mul i64 {quotient}, {b}')}")
        )
