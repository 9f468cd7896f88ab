"""`posterior`: checking the arguments, choosing an engine and running it."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from gifam.data.randomness import generator
from gifam.data.sample import Sample, as_sample
from gifam.data.values import whole_number
from gifam.errors import AccuracyWarning, ConvergenceWarning, InputError, choice, warn
from gifam.inference.bayes import importance
from gifam.inference.bayes.chains import run_chains
from gifam.inference.bayes.draws import Draws
from gifam.inference.bayes.existence import check_proper
from gifam.inference.bayes.layout import lay_out
from gifam.inference.bayes.quadrature import MAX_WALKED, Quadrature
from gifam.inference.bayes.result import Posterior
from gifam.inference.bayes.surface import Surface, surface_of
from gifam.models.declare import as_model
from gifam.models.model import Model
from gifam.models.targets import Target, target

# The options of each engine, with their defaults.
_OPTIONS: dict[str, dict[str, Any]] = {
    "quadrature": {},
    "mcmc": {"draws": 10_000, "chains": 4, "warmup": 1000, "threads": None},
    "importance": {"draws": 40_000, "proposal": "fitted"},
}
_LEAST = {"draws": 10, "chains": 1, "warmup": 0, "threads": 1}
_MAX_DRAWS = 10**8


def posterior(
    model: str | Model,
    data: Any,
    priors: Mapping[str, Any],
    fixed: Mapping[str, float] | None = None,
    method: str = "auto",
    rng: Any = None,
    *,
    draws: int | None = None,
    chains: int | None = None,
    warmup: int | None = None,
    proposal: str | None = None,
    threads: int | None = None,
) -> Posterior:
    """The posterior distribution of a model's parameters. An improper one raises `DivergenceError`.

    Parameters
    ----------
    model : Model or str
    data : array_like, Sample or scipy.stats.CensoredData
    priors : mapping
        For each parameter that is not fixed: a `Gamma`, an `InverseGamma`, "flat", a frozen distribution of
        scipy.stats, or text such as "gamma(2, rate=4)". A prior is cut to its parameter's range.
    fixed : mapping, optional
        Parameters to hold at given values. Their priors, if given, are not used.
    method : {"auto", "quadrature", "importance", "mcmc"}
        "auto" is quadrature where that is quick and accurate, and otherwise MCMC. With an option of a
        sampler it is that sampler.
    rng : int or numpy.random.Generator, optional
    draws : int, optional
        For MCMC, in each chain: 10,000 by default. For importance sampling, in all: 40,000.
    chains, warmup, threads : int, optional
        For MCMC: by default 4 chains, each after a warm-up of 1,000. The draws do not depend on `threads`.
    proposal : {"fitted", "paper"}, optional
        For importance sampling. "paper" is Bakoban and Abubaker's, which is there to show that it fails.

    Examples
    --------
    >>> import gifam
    >>> priors = {"alpha": gifam.Gamma(2, rate=4), "lam": gifam.InverseGamma(3, scale=0.1)}
    >>> post = posterior("gird", gifam.dataset("air_conditioning"), priors)
    >>> round(post.estimate("R(100)"), 6), round(post.estimate("alpha", loss="linex", tau=2.5), 6)
    (0.281748, 0.424077)
    """
    model = as_model(model)
    options = {"draws": draws, "chains": chains, "warmup": warmup, "proposal": proposal, "threads": threads}
    return posterior_of(
        [model], [as_sample(data)], partial(target, model), priors, fixed, method, rng, options
    )


def posterior_of(
    models: Sequence[Model],
    samples: Sequence[Sample],
    read_target: Callable[[str], Target],
    priors: Any,
    fixed: Any,
    method: str,
    rng: Any,
    options: Mapping[str, Any],
    **joint: Any,
) -> Posterior:
    """For one sample or two. `read_target` must pickle; `joint` holds the names and places of `lay_out`."""
    method, settings = _settings(method, options)
    random = generator(rng)
    ceilings = [
        float(sample.upper.min()) if model._facts.threshold is not None else math.inf
        for model, sample in zip(models, samples, strict=True)
    ]
    surface = surface_of(lay_out(models, priors, fixed, ceilings=ceilings, **joint), samples)
    if method == "quadrature" and len(surface.walked) > MAX_WALKED:
        raise InputError(
            f"Quadrature takes at most {MAX_WALKED} free parameters besides conjugate ones, and here there "
            f"are {len(surface.walked)}: {', '.join(surface.layout.names[i] for i in surface.walked)}. "
            "Use method='mcmc', or fix a parameter."
        )
    remote, outposts = check_proper(surface)

    engine: Quadrature | Draws | None = None
    doubt = ""
    if method == "quadrature" or (method == "auto" and _suits_quadrature(surface)):
        engine = Quadrature(surface)
    if isinstance(engine, Quadrature) and (method == "quadrature" or engine.error < 1e-6):
        method = "quadrature"
    elif method == "importance":
        engine, doubt = importance.sample(surface, outposts, random, **settings)
    else:
        method, (engine, doubt) = "mcmc", run_chains(surface, outposts, random, **settings)
    for message, category in ((remote, AccuracyWarning), (doubt, ConvergenceWarning)):
        if message:
            warn(message, category)
    return Posterior(method, " ".join(filter(None, [remote, doubt])), surface, engine, read_target)


def _settings(method: str, options: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The engine, which may still be "auto", and the settings of the sampler that it is or falls back on."""
    method = choice("method", method, ("auto", *_OPTIONS))
    given = {name: value for name, value in options.items() if value is not None}
    if method == "auto" and given.keys() - {"threads"}:
        method = "importance" if "proposal" in given else "mcmc"
    defaults = _OPTIONS["mcmc" if method == "auto" else method]
    for name in given.keys() - defaults.keys() - {"threads"}:
        owners = " or ".join(repr(engine) for engine, own in _OPTIONS.items() if name in own)
        raise InputError(f"{name} is an option of the method {owners}; it means nothing to {method!r}.")
    checked = {
        name: whole_number(value, name, _LEAST[name])
        if name in _LEAST
        else choice(name, value, importance.PROPOSALS)
        for name, value in given.items()
    }
    settings: dict[str, Any] = {name: checked.get(name, default) for name, default in defaults.items()}
    if (settings.get("draws", 0) + settings.get("warmup", 0)) * settings.get("chains", 1) > _MAX_DRAWS:
        raise InputError(f"A posterior takes at most {_MAX_DRAWS:,} draws in all. Ask for fewer.")
    return method, settings


def _suits_quadrature(surface: Surface) -> bool:
    """A grid of four dimensions is slow, and so is one across the edge of a model's valid parameters."""
    d = len(surface.walked)
    if d > MAX_WALKED or d + len(surface.conjugates) > 3:
        return False
    restricted = any(model._facts.restricted for model in surface.layout.models)
    around = surface.mode + 5 * np.vstack([np.diag(surface.spread), -np.diag(surface.spread)])
    return not restricted or bool(np.isfinite(surface.at(around)[0]).all())
