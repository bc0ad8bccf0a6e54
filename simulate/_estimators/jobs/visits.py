"""The log of a run: a row for each visit of each job."""

import math
from collections.abc import Callable, Sequence

from tcgen._methods.simulation import Visit
from tcgen._model.timed.model import TimedModel

from ..._output_analysis.batch_means import Floats


class VisitLog:
    """Turns the rows of a model's log into visits."""

    def __init__(self, model: TimedModel, listener: Callable[[Sequence[Visit]], object]) -> None:
        self._labels, self._listener = model.labels, listener

    def __call__(self, rows: Floats, origin: float) -> None:
        visits = []
        for job, job_class, node, outcome, found, *times, waited in rows.tolist():
            arrival, start, end, left = (None if math.isnan(time) else origin + time for time in times)
            of_class, at_node, how = (self._labels[int(number)] for number in (job_class, node, outcome))
            stayed = None if math.isnan(waited) else times[-1] - times[0]
            others = None if math.isnan(found) else int(found)
            visits.append(
                Visit(
                    int(job),
                    of_class,
                    at_node,
                    how,
                    others,
                    arrival,
                    start,
                    end,
                    left,
                    None if stayed is None else max(waited, 0.0),
                    stayed,
                )
            )
        self._listener(visits)
