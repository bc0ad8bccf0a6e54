"""Writing a generated chain, with its states, for other tools."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from tcgen._base import memory, progress
from tcgen._base.errors import InputError, LimitError, Location
from tcgen._base.files import replacing, require_folder
from tcgen._space.space import StateSpace

from .diagrams.layout import dot_string

DOT_STATES = 2000
_BLOCK = 20_000

_Writer = Callable[[StateSpace, BinaryIO], None]


def files_for(path: str | os.PathLike[str]) -> dict[Path, _Writer]:
    """The files that writing to `path` makes. Call it before generating, to refuse a bad name early."""
    path = Path(path)
    formats: dict[str, dict[str, _Writer]] = {
        ".npz": {".npz": _npz},
        ".mtx": {".mtx": _matrix_market, ".sta": _states},
        ".tra": {".tra": _transitions, ".sta": _states},
        ".sta": {".tra": _transitions, ".sta": _states},
        ".dot": {".dot": _dot},
    }
    suffix = path.suffix.lower()
    if suffix not in formats:
        raise InputError(
            "the extension names no format for a chain",
            f"Use one of {', '.join(formats)}.",
            Location(str(path)),
        )
    require_folder(path)
    return {
        path if each == suffix else path.with_suffix(each): writer for each, writer in formats[suffix].items()
    }


def write_chain(space: StateSpace, path: str | os.PathLike[str]) -> list[Path]:
    """Write the chain. No file is replaced until all are complete."""
    files = files_for(path)
    with ExitStack() as stack:
        for target, writer in files.items():
            writer(space, stack.enter_context(replacing(target)))
    return list(files)


def _npz(space: StateSpace, file: BinaryIO) -> None:
    """The layout of `scipy.sparse.save_npz`, so that `load_npz` reads it, and three arrays more."""
    components = space.model.components
    matrix = space.generator()
    np.savez(
        file,
        format=b"csr",
        _is_array=True,
        shape=matrix.shape,
        data=matrix.data,
        indices=matrix.indices,
        indptr=matrix.indptr,
        states=state_table(space),
        components=np.array([component.name for component in components], dtype=str),
        discrete=space.model.discrete,
    )


def state_table(space: StateSpace) -> Any:
    """A row for each state and a column for each component, in 32-bit integers where they suffice."""
    components = space.model.components
    dtype = np.dtype(np.int32 if all(max(-c.low, c.high) < 2**31 for c in components) else np.int64)
    memory.require(dtype.itemsize * space.size * len(components), "the table of states")
    table = np.empty((space.size, len(components)), dtype)
    for first in range(0, space.size, _BLOCK):
        table[first : first + _BLOCK] = space.layout.unpack(space.packed[first : first + _BLOCK])
    return table


def _entries(space: StateSpace, diagonal: Callable[[Any], Any] | None) -> Iterator[tuple[Any, Any, Any]]:
    """(rows, columns, values) in order, a block at a time; `diagonal` maps exit rates to its entries."""
    for first in range(0, space.size, _BLOCK):
        progress.status(f"writing: {first:,} of {space.size:,} states")
        starts = space.starts[first : first + _BLOCK + 1]
        own = np.arange(first, first + len(starts) - 1)
        rows = np.repeat(own, np.diff(starts))
        columns, values = (
            space.columns[starts[0] : starts[-1]],
            space.rates[space.codes[starts[0] : starts[-1]]],
        )
        if diagonal:
            extra = diagonal(np.bincount(rows - first, values, len(own)))
            kept = own[extra != 0]
            rows, columns, values = (
                np.append(rows, kept),
                np.append(columns, kept),
                np.append(values, extra[extra != 0]),
            )
        order = np.lexsort((columns, rows))
        yield rows[order], columns[order], values[order]


def _lines(
    space: StateSpace, file: BinaryIO, head: str, diagonal: Callable[[Any], Any] | None, base: int
) -> None:
    count = sum(len(rows) for rows, _, _ in _entries(space, diagonal))
    file.write(f"{head} {count}\n".encode())
    for rows, columns, values in _entries(space, diagonal):
        triples = zip((rows + base).tolist(), (columns + base).tolist(), values.tolist(), strict=True)
        file.write("".join(f"{row} {column} {value!r}\n" for row, column, value in triples).encode())


def _matrix_market(space: StateSpace, file: BinaryIO) -> None:
    _lines(
        space,
        file,
        f"%%MatrixMarket matrix coordinate real general\n{space.size} {space.size}",
        np.negative,
        1,
    )


def _staying(leaving: Any) -> Any:
    return np.where(leaving < 1 - 1e-14, 1 - leaving, 0.0)


def _transitions(space: StateSpace, file: BinaryIO) -> None:
    _lines(space, file, str(space.size), _staying if space.model.discrete else None, 0)


def _state_texts(space: StateSpace) -> Iterator[list[str]]:
    flags = [component.flag for component in space.model.components]
    for first in range(0, space.size, _BLOCK):
        for state in space.layout.unpack(space.packed[first : first + _BLOCK]).tolist():
            yield [
                ("false", "true")[value] if flag else str(value)
                for flag, value in zip(flags, state, strict=True)
            ]


def _states(space: StateSpace, file: BinaryIO) -> None:
    file.write(f"({','.join(component.name for component in space.model.components)})\n".encode())
    file.writelines(
        f"{index}:({','.join(state)})\n".encode() for index, state in enumerate(_state_texts(space))
    )


def _dot(space: StateSpace, file: BinaryIO) -> None:
    if space.size > DOT_STATES:
        cause = f"the chain has {space.size:,} states, and a drawing is limited to {DOT_STATES:,}"
        raise LimitError(cause, "Write .npz, .mtx or .tra instead.", Location(space.model.name))
    legend = f"({', '.join(component.name for component in space.model.components)})"
    lines = [
        "digraph chain {",
        f"  label={dot_string(legend)}",
        "  node [shape=box style=rounded]",
        "  0 [penwidth=2]",
    ]
    lines += [
        f"  {index} [label={dot_string(', '.join(state))}]" for index, state in enumerate(_state_texts(space))
    ]
    for block in _entries(space, _staying if space.model.discrete else None):
        lines += [
            f'  {row} -> {column} [label="{value:.6g}"]' for row, column, value in zip(*block, strict=True)
        ]
    file.write("\n".join([*lines, "}\n"]).encode())
