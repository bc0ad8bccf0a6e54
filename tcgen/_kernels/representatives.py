"""Sorting the like members within a packed state, which gives the representative of its orbit."""

from collections.abc import Sequence

from tcgen._model.symmetry.families import Family

from .ir import Function, Module, signed
from .layout import Layout

# An insertion sort, since a firing leaves all but a few members in order.
_SORT = """
br label %outer
outer:
%at = phi i64 [1, %entry], [%next, %put]
%from = getelementptr {key}, ptr %keys, i64 %at
%key = load {key}, ptr %from
br label %inner
inner:
%gap = phi i64 [%at, %outer], [%before, %shift]
%to = getelementptr {key}, ptr %keys, i64 %gap
%first = icmp eq i64 %gap, 0
br i1 %first, label %put, label %compare
compare:
%before = sub i64 %gap, 1
%left = getelementptr {key}, ptr %keys, i64 %before
%other = load {key}, ptr %left
%ordered = icmp ule {key} %other, %key
br i1 %ordered, label %put, label %shift
shift:
store {key} %other, ptr %to
br label %inner
put:
store {key} %key, ptr %to
%next = add i64 %at, 1
%more = icmp ult i64 %next, {count}
br i1 %more, label %outer, label %done
done:
ret void
"""
_EACH = """
br label %test
test:
%at = phi i64 [0, %entry], [%next, %body]
%more = icmp slt i64 %at, %count
br i1 %more, label %body, label %done
body:
%state = getelementptr [{words} x i64], ptr %targets, i64 %at
{calls}
%next = add i64 %at, 1
br label %test
done:
ret void
"""


def add_representatives(module: Module, layout: Layout, families: Sequence[Family]) -> None:
    """Define `void representatives(ptr targets, i64 count)`. Like fields must be equally wide."""
    for number, family in enumerate(families):
        key = f"i{64 * (sum(layout.fields[each].bits for each in family[0]) // 64 + 1)}"
        sort = module.function(f"void @sort{number}(ptr %keys) noinline", layout.read)
        sort.do(_SORT.format(key=key, count=len(family)))
        code = module.function(f"void @family{number}(ptr %state) noinline", layout.read)
        keys = code.emit(f"alloca {key}, i64 {len(family)}")
        _gather(code, layout, family, key, keys)
        code.do(f"call void @sort{number}(ptr {keys})")
        _scatter(code, layout, family, key, keys)
    calls = "\n".join(f"call void @family{number}(ptr %state)" for number in range(len(families)))
    each = module.function("void @representatives(ptr %targets, i64 %count)", layout.read)
    each.do(_EACH.format(words=layout.words, calls=calls))


def _gather(code: Function, layout: Layout, family: Family, key: str, keys: str) -> None:
    for at, member in enumerate(family):
        value = "0"
        for word, shift, bits in map(layout.fields.__getitem__, member):
            field = code.emit(f"lshr i64 {layout.load_word(code, word)}, {shift}")
            field = code.emit(f"and i64 {field}, {(1 << bits) - 1}")
            field = field if key == "i64" else code.emit(f"zext i64 {field} to {key}")
            value = code.emit(f"or {key} {code.emit(f'shl {key} {value}, {bits}')}, {field}")
        code.do(f"store {key} {value}, ptr {code.element(key, keys, at)}")


def _scatter(code: Function, layout: Layout, family: Family, key: str, keys: str) -> None:
    masks: dict[int, int] = {}
    for word, shift, bits in (layout.fields[each] for member in family for each in member):
        masks[word] = masks.get(word, 0) | (1 << bits) - 1 << shift
    words = {
        word: code.emit(f"and i64 {layout.load_word(code, word)}, {signed(~mask)}")
        for word, mask in masks.items()
    }
    for at, member in enumerate(family):
        value = code.emit(f"load {key}, ptr {code.element(key, keys, at)}")
        for word, shift, bits in map(layout.fields.__getitem__, member[::-1]):
            field = value if key == "i64" else code.emit(f"trunc {key} {value} to i64")
            field = code.emit(f"shl i64 {code.emit(f'and i64 {field}, {(1 << bits) - 1}')}, {shift}")
            words[word] = code.emit(f"or i64 {words[word]}, {field}")
            value = code.emit(f"lshr {key} {value}, {bits}")
    for word, value in words.items():
        code.do(f"store i64 {value}, ptr {code.element('i64', '%state', word)}")
    code.do("ret void")
