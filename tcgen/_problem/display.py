"""How an outcome shows itself in a notebook. The reports lie above this layer, so they are found by name."""

import importlib
from typing import Any


def _notebook() -> Any:
    return importlib.import_module("tcgen._reports.notebook")


class Displayed:
    """An outcome with a short `repr`, a table in HTML, a data frame and plots."""

    def __repr__(self) -> str:
        return str(_notebook().summary(self))

    def _repr_html_(self) -> str:
        return str(_notebook().to_html(self))

    def to_pandas(self) -> Any:
        """Return the `records` as a table. It needs pandas.

        Returns
        -------
        pandas.DataFrame
            A row for each record.

        Examples
        --------
        >>> tcgen.from_demands([1, 2], 3).solve().to_pandas().columns[:4].tolist()
        ['name', 'node', 'class', 'value']
        """
        return _notebook().to_pandas(self)

    def plot(self, *measures: str) -> Any:
        """Draw the plots that `--plot` would write.

        Parameters
        ----------
        *measures
            The keys or names of the measures to draw; by default the usual ones.

        Returns
        -------
        matplotlib.figure.Figure
            A notebook shows it, and `savefig` writes it to a file.

        Examples
        --------
        >>> sweep = tcgen.from_demands([1, 2], 3).sweep({"population": [1, 2, 3]})
        >>> [axes.get_title() for axes in sweep.plot("throughput").axes]
        ['throughput']
        """
        return _notebook().figure(self, measures)
