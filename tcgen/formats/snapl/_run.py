"""Running a SnapL program."""

import os
import time
from pathlib import Path
from typing import Any

from tcgen._base import files
from tcgen._base.errors import InputError, Location
from tcgen._base.text import printable
from tcgen._reports import plots
from tcgen._reports.tables import to_json
from tcgen.extend.provisional import RunRequest

from ._evaluation.interpreter import Interpreter
from ._evaluation.outputs import Output, Plot, Printed
from ._report import panel_of, record_of, show_output, show_solutions


def run(request: RunRequest) -> None:
    began, path = time.perf_counter(), request.model_file.path
    if request.out is not None and Path(request.out).suffix.lower() not in (".txt", ".evl", ".json"):
        raise InputError(
            "the extension names no format of output", "Use .txt, .evl or .json.", Location(request.out)
        )
    interpreter = Interpreter(request.model_file, request.method, request.options, request.max_steps)
    definition, solver = interpreter.definition, interpreter.solver
    if not (definition.program.evaluation or definition.listings):
        remedy = "Add BEGIN REPORT ALL ALL@ALL; END. or use `tcgen solve`."
        raise InputError("the program has no statements to run", remedy, Location(path))
    printer = _Printer(request, definition.accuracy)
    try:
        interpreter.run(printer.put)
    finally:
        for warning in solver.warnings:
            request.terminal.warn(warning)
    if solver.methods:
        printer.say(show_solutions(solver), apart=True)
    if request.plot is not None and not printer.plots:
        request.terminal.warn(f"the program has drawn nothing, so {request.plot} is not written")
    document = {
        "model": path,
        "name": definition.system.name,
        "solutions": dict(solver.methods),
        "exact": not solver.approximate,
        "steps": interpreter.steps,
        "seconds": {"run": time.perf_counter() - began},
        "outputs": printer.records,
        "warnings": list(solver.warnings),
    }
    if request.as_json:
        request.terminal.print(to_json(document))
    if request.out is not None:
        text = to_json(document) if request.out.lower().endswith(".json") else "\n".join(printer.lines)
        files.write_text(request.out, text + "\n")


class _Printer:
    """Prints each output as it comes, so that an error or Ctrl-C leaves what there is."""

    def __init__(self, request: RunRequest, accuracy: int | None) -> None:
        self._request, self._accuracy = request, accuracy
        self._was_apart: bool | None = None
        self.plots = 0
        self.lines: list[str] = []
        self.records: list[dict[str, Any]] = []

    def put(self, output: Output) -> None:
        text, written = show_output(output, self._accuracy), {}
        if isinstance(output, Plot):
            written["file"] = file = self._next_image()
            plots.save(file, [panel_of(output)])
            text += printable(f" -> {file}")
        if self._request.as_json or self._request.out:
            self.records.append(record_of(output, self._accuracy) | written)
        self.say(text, apart=not isinstance(output, Printed))

    def say(self, text: str, apart: bool) -> None:
        """Print some text. Blank lines set it apart, unless it and the last are lines of PRINT."""
        if self._was_apart is not None and (apart or self._was_apart):
            text = "\n" + text
        self._was_apart = apart
        if self._request.out:
            self.lines.append(text)
        if not self._request.as_json:
            self._request.terminal.print(text)

    def _next_image(self) -> str:
        self.plots += 1
        if self._request.plot is None:
            return f"{Path(self._request.model_file.path).stem}-plot-{self.plots}.png"
        stem, extension = os.path.splitext(self._request.plot)
        return self._request.plot if self.plots == 1 else f"{stem}-{self.plots}{extension}"
