"""Fitting several models to one sample, and ranking them. Needs no pandas, which the command does without."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from gifam.data.sample import as_sample
from gifam.errors import GifamError, InputError
from gifam.inference.distances import distances
from gifam.inference.empirical import empirical
from gifam.inference.fitting import fit_quietly
from gifam.inference.methods import columns_for, core_method
from gifam.inference.result import Fit
from gifam.models.declare import as_model, list_models
from gifam.models.model import Model

FIGURES = ("neg_loglik", "aic", "delta_aic", "aicc", "bic", "ks")


class Entry(NamedTuple):
    """One model by one method. `fit` is None if there was an error, which `message` then gives."""

    model: str
    method: str
    k: int
    status: str
    message: str
    fit: Fit | None = None
    neg_loglik: float = math.nan
    aic: float = math.nan
    delta_aic: float = math.nan
    aicc: float = math.nan
    bic: float = math.nan
    ks: float = math.nan


def rank(data: Any, models: Any = None, method: Any = "mle") -> list[Entry]:
    """Best first by AIC. Entries without one, which failed or have no finite maximum, come last."""
    sample, candidates = as_sample(data), _labelled(list_models() if models is None else models)
    methods = list(dict.fromkeys(core_method(name) for name in _several(method, "method")))
    for name in methods:
        columns_for(name, sample)  # data that a method cannot take are no model's fault
    observed, entries = empirical(sample), []
    for title, model in candidates.items():
        for name in methods:
            try:
                fit = fit_quietly(model, sample, name)
            except GifamError as error:
                entries.append(Entry(title, name, len(model.parameters), "failed", str(error)))
                continue
            entry = Entry(title, name, fit._free, fit.status, fit.message, fit)
            if math.isfinite(fit.loglik):
                ks = float(distances(model, fit._theta, observed)[0])
                entry = entry._replace(neg_loglik=-fit.loglik, aic=fit.aic, aicc=fit.aicc, bic=fit.bic, ks=ks)
            entries.append(entry)
    # Rounded, so that two names for one model keep the order in which they were given.
    entries.sort(key=lambda e: (math.inf if math.isnan(e.aic) else round(e.aic, 8), e.status == "failed"))
    return [entry._replace(delta_aic=max(entry.aic - entries[0].aic, 0.0)) for entry in entries]


def label(key: object) -> str:
    """The name of a row, from its model or from its (model, method)."""
    return f"{key[0]} ({key[1]})" if isinstance(key, tuple) and len(key) == 2 else str(key)


def _several(given: Any, role: str) -> list[Any]:
    items = [given] if isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not items:
        raise InputError(f"{role} is empty: there is nothing to compare.")
    return items


def _labelled(models: Any) -> dict[str, Model]:
    if isinstance(models, Mapping):
        return {str(key): as_model(models[key]) for key in _several(models, "models")}
    distinct = dict.fromkeys(as_model(model) for model in _several(models, "models"))
    labelled, seen = {}, Counter[str]()
    for model in distinct:  # one formula may be declared twice, with and without a threshold
        seen[model.name] += 1
        labelled[model.name + f" ({seen[model.name]})" * (seen[model.name] > 1)] = model
    return labelled
