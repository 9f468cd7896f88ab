"""`compare`: the ranking of models as a pandas table."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import pandas as pd

from gifam.errors import InputError, warn
from gifam.inference.ranking import FIGURES, rank
from gifam.inference.result import Fit
from gifam.models.model import Model


class Comparison(pd.DataFrame):
    """A DataFrame that keeps the fit behind each row, also when rows are selected or sorted."""

    _metadata: ClassVar[list[str]] = ["_fitted"]

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    @property
    def fits(self) -> dict[Any, Fit]:
        """The fits of the rows that have one: by model, or by (model, method) if methods were compared."""
        fitted = getattr(self, "_fitted", None)
        if fitted is None or self.index.name != "model":
            raise InputError("This table has lost its fits. Use the table of compare, or some of its rows.")
        methods = list(dict.fromkeys(method for _, method in fitted))
        rows = (
            zip(self.index, self["method"], strict=True)
            if "method" in self
            else ((model, method) for model in self.index for method in methods)
        )
        return {row if len(methods) > 1 else row[0]: fitted[row] for row in rows if row in fitted}


def compare(
    data: Any,
    models: Iterable[str | Model] | Mapping[str, str | Model] | None = None,
    method: str | Iterable[str] = "mle",
) -> Comparison:
    """Fit several models to one sample, and rank them by AIC. One that fails does not stop the rest.

    Parameters
    ----------
    data : array_like, Sample or scipy.stats.CensoredData
    models : list or mapping, optional
        Models or built-ins' names; a mapping's keys name the rows. By default, every built-in.
    method : str or list of str
        With several methods, each model has a row for each.

    Returns
    -------
    pandas.DataFrame
        Indexed by model name, best first, with the columns method, k (the number of parameters), neg_loglik,
        aic, delta_aic, aicc, bic, ks and status. Its attribute `fits` maps the names to the fits.

    Examples
    --------
    >>> import gifam
    >>> table = compare(gifam.dataset("bearings"), ["gird", "gied", "gihd"])
    >>> list(table.index), round(float(table.loc["gied", "ks"]), 5)
    (['gied', 'gihd', 'gird'], 0.09169)
    """
    entries = rank(data, models, method)
    for entry in entries:
        if entry.fit is None:  # there is no fit to ask for the reason
            warn(f"{entry.model} could not be fitted. {entry.message}")
    table = Comparison(
        {name: [getattr(entry, name) for entry in entries] for name in ("method", "k", *FIGURES, "status")},
        index=pd.Index([entry.model for entry in entries], name="model"),
    )
    table._fitted = {(entry.model, entry.method): entry.fit for entry in entries if entry.fit is not None}
    return table
