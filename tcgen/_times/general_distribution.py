"""The base of distributions that are no sum or mixture of exponential phases."""

import math
from collections.abc import Sequence
from typing import Any

from tcgen._base.errors import Location
from tcgen._base.text import beside
from tcgen._model.expr import ONE, Expr

from .general import Continuous, GeneralTime, PositiveNormal, Replayed, Resampled
from .logs import read_times
from .phases import with_phases
from .timing import Distribution, Timing

#: A shift of the mean by less than this share is not worth a warning.
_NOTICEABLE = 1e-5


class GeneralDistribution(Distribution):
    """A distribution that a simulation draws from as it is. For a chain, phases are fitted to it.

    Its `timing` returns what one of the methods here gives.
    """

    def from_scipy(self, frozen: Any, scale: Expr = ONE) -> Timing:
        """Make a timing of a distribution of `scipy.stats`.

        Parameters
        ----------
        frozen
            The distribution with its parameters. A normal one is drawn again while it is negative; any other
            must have no negative values.
        scale
            The speed at which the time passes, which may depend on the state.

        Returns
        -------
        Timing
            The timing.

        Examples
        --------
        >>> from scipy import stats
        >>> class Rayleigh(GeneralDistribution):
        ...     name = "rayleigh"
        ...     sigma: float = attribute("the most likely time")
        ...
        ...     def timing(self):
        ...         return self.from_scipy(stats.rayleigh(scale=self.sigma))
        >>> text = "Q: station ( lambda = 1  service = rayleigh(sigma = 0.5) )"
        >>> round(tcgen.load("m.qn", text=text, plugins=[Rayleigh]).solve()["Q.waiting_time"].value, 6)
        0.669626
        """
        time: GeneralTime = Continuous(frozen)
        if frozen.dist.name == "norm":
            from scipy.stats import truncnorm

            centre, deviation = float(frozen.mean()), float(frozen.std())
            if not centre >= 0:
                raise self.error("its mean is negative", "A time is at least 0.")
            cut = truncnorm(-centre / deviation, math.inf, centre, deviation)
            time = PositiveNormal(cut, centre, deviation)
            if time.mean - centre > _NOTICEABLE * centre:
                self._context.warnings.append(
                    f"negative times are drawn again, so the mean moves from {centre:.6g} to {time.mean:.6g}"
                )
        elif not frozen.support()[0] >= 0:
            raise self.error("its values can be negative, or its parameters are not valid", "Correct them.")
        return with_phases(time, scale)

    def from_values(self, values: Sequence[float], scale: Expr = ONE) -> Timing:
        """Make a timing that draws one of some values, each as likely as the others.

        Parameters
        ----------
        values
            The values, which are at least 0. A single one is a fixed time.
        scale
            The speed at which the time passes, which may depend on the state.

        Returns
        -------
        Timing
            The timing.

        Examples
        --------
        >>> GeneralDistribution().from_values([1, 3]).moments()
        (2.0, 0.25)
        """
        import numpy as np

        return with_phases(Resampled(np.array(values, float)), scale)

    def from_log(
        self,
        file: str,
        column: str | int | None,
        unit: str | None = None,
        stamps: bool | None = None,
        order: str = "random",
    ) -> Timing:
        """Make a timing of a column of a CSV file.

        Parameters
        ----------
        file
            Its path, from the model's folder.
        column
            The column's name, or its number from 1; None if only one holds times.
        unit
            The model's unit of time, into which durations such as `0:03:20` and dates are turned.
        stamps
            Whether the cells say when something happened, so that the gaps between them are meant. None
            decides by the cells.
        order
            `random` draws from the values; `once` and `repeated` take them in their order.

        Returns
        -------
        Timing
            The timing.

        Examples
        --------
        >>> from pathlib import Path
        >>> _ = Path("calls.csv").write_text("Agent;Talk\\nAda;0:01:00\\nBo;0:03:00")
        >>> class Calls(GeneralDistribution):
        ...     name = "calls"
        ...
        ...     def timing(self):
        ...         return self.from_log("calls.csv", "talk", "minutes")
        >>> node_in("Q: station ( service = calls() )", Calls).server.service.common.moments()
        (2.0, 0.25)
        """
        import numpy as np

        use, in_order = self._context, order != "random"
        path = str(beside(file, use.place or Location(""), use.root))
        arrivals = use.role == "arrival"
        times = read_times(
            path, column, unit, stamps, in_order=in_order, arrivals=arrivals, wanted_at=use.place
        )
        use.warnings += times.warnings
        values = times.values
        if times.stamps is not None and order == "once":
            values = np.append(times.stamps[0], values)
        if arrivals and not values.any() and order != "once":
            raise self.error("all its gaps are 0, so time would never pass", "Name another column.")
        return with_phases(Replayed(values, order == "repeated") if in_order else Resampled(values))
