"""Running what a file itself asks for, as `tcgen run` does, with nothing written to disk."""

import re
import time

from tcgen._base.errors import InputError
from tcgen._base.plugins import installed
from tcgen._io.format import RunRequest
from tcgen._io.model_file import ModelFile
from tcgen._io.reading import format_of
from tcgen._methods.options import Options
from tcgen._reports import plots
from tcgen._reports.pages import Page

from .jobs import Job, Run

_MOST_TEXT, _PLOT = 1_000_000, "plot.svg"


class _Transcript:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.warnings: list[str] = []
        self.size = 0

    def print(self, text: str) -> None:
        self.size += len(text) + 1
        if self.size <= _MOST_TEXT:
            self.lines.append(re.sub(r" -> plot(-\d+)?\.svg$", " (see Plots)", text))

    def warn(self, text: str) -> None:
        if _PLOT not in text:
            self.warnings.append(text)


def run(job: Job) -> Run:
    began, transcript = time.perf_counter(), _Transcript()
    model_file = ModelFile(
        job.name, job.parameters, None, installed().extended(job.plugins), job.text, job.root
    )
    if not (own := format_of(model_file)).instructions:
        raise InputError("this file holds nothing to run", "Solve it.")
    with plots.collected() as panels:
        own.run(RunRequest(model_file, transcript, None, Options(), _PLOT, None, None, False))
    warnings = transcript.warnings + ["the output is cut short; `tcgen run` prints all"] * (
        transcript.size > _MOST_TEXT
    )
    facts = ["the file's own commands", f"{time.perf_counter() - began:.2g} s"]
    return Run(
        None,
        Page(job.name, facts, [], panels, warnings, text="\n".join(transcript.lines)),
        job.parameters,
        {},
    )
