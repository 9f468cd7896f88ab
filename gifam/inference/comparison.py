"""`compare`: the ranking of models as a pandas table."""

from collections.abc import Iterable, Mapping
from typing import Any, ClassVar

import pandas as pd

from gifam.errors import InputError
from gifam.inference.ranking import FIGURES, Entry, label, rank
from gifam.inference.result import Fit
from gifam.models.model import Model


class Comparison(pd.DataFrame):
    """A DataFrame that keeps the fit behind each row, also when rows are selected or sorted."""

    _metadata: ClassVar[list[str]] = ["_entries"]

    @property
    def _constructor(self) -> type["Comparison"]:
        return Comparison

    @property
    def fits(self) -> dict[Any, Fit]:
        """The fits of the rows that have one: by model, or by (model, method) if methods were compared."""
        return {key: entry.fit for key, entry in self._behind().items() if entry.fit is not None}

    @property
    def messages(self) -> dict[Any, str]:
        """Why a row failed, is on a boundary or is only locally best. The keys are those of `fits`."""
        return {key: entry.message for key, entry in self._behind().items() if entry.message}

    def __repr__(self) -> str:
        if self.index.name != "model" or not hasattr(self, "_entries"):
            return str(super().__repr__())
        remarks = "\n".join(f"{label(key)}: {message}" for key, message in self.messages.items())
        return "\n\n".join(filter(None, [self.to_string(), remarks]))  # pandas would hide the middle columns

    def _behind(self) -> dict[Any, Entry]:
        if self.index.name != "model" or not hasattr(self, "_entries"):
            raise InputError("This table has lost its fits. Use the table of compare, or some of its rows.")
        entries = {(entry.model, entry.method): entry for entry in self._entries}
        methods = list(dict.fromkeys(method for _, method in entries))
        rows = (
            zip(self.index, self["method"], strict=True)
            if "method" in self
            else ((model, method) for model in self.index for method in methods)
        )
        return {row if len(methods) > 1 else row[0]: entries[row] for row in rows if row in entries}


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
        aic, delta_aic, aicc, bic, ks and status. Its attribute `fits` maps the names to the fits, and
        `messages` to the reason for each status other than "converged".

    Examples
    --------
    >>> import gifam
    >>> table = compare(gifam.dataset("bearings"), ["gird", "gied", "gihd"])
    >>> list(table.index), round(float(table.loc["gied", "ks"]), 5)
    (['gied', 'gihd', 'gird'], 0.09169)
    """
    entries = rank(data, models, method)
    table = Comparison(
        {name: [getattr(entry, name) for entry in entries] for name in ("method", "k", *FIGURES, "status")},
        index=pd.Index([entry.model for entry in entries], name="model"),
    )
    table._entries = entries
    return table
