"""Models and distributions in SciPy's clothes."""

import keyword
from typing import Any

import numpy as np
from scipy import stats

from gifam.errors import InputError
from gifam.models.distribution import Distribution
from gifam.models.model import Model
from gifam.models.moments import central_moment
from gifam.models.validity import is_distribution

_TAKEN = ("loc", "scale", "size", "moments", "self")


class _Bridge(stats.rv_continuous):
    """Passes SciPy's calls on to `source`: a model, whose parameters are the shapes, or one distribution."""

    def __init__(self, source: Any, **options: Any) -> None:
        self.source = source
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        return {**super()._updated_ctor_param(), "source": self.source}

    def _at(self, shapes: tuple[Any, ...]) -> Any:
        if not isinstance(self.source, Model):
            return self.source
        # SciPy broadcasts the shapes against x. One value throughout goes through the kernel in blocks.
        same = all(np.size(shape) and np.ptp(shape) == 0 for shape in shapes)
        return self.source(
            dict(
                zip(self.source.parameters, [np.ravel(s)[0] for s in shapes] if same else shapes, strict=True)
            )
        )

    def _argcheck(self, *shapes: Any) -> Any:
        if not shapes:
            return np.True_
        model = self.source
        natural = np.stack(np.broadcast_arrays(*shapes), axis=-1).astype(float)
        positive = [name not in model._facts.real for name in model.parameters]
        with np.errstate(all="ignore"):
            inside = (np.isfinite(natural) & ((natural > 0) | ~np.array(positive))).all(axis=-1)
            return inside & is_distribution(model, model._theta(natural))

    def _get_support(self, *shapes: Any) -> tuple[Any, Any]:
        if not shapes:
            return self.source.support()
        facts = self.source._facts
        if facts.threshold is not None:
            return shapes[facts.parameters.index(facts.threshold)], np.inf
        return -np.inf if facts.support == "real" else 0.0, np.inf

    def _entropy(self, *shapes: Any) -> Any:
        return self._at(shapes).entropy()

    def _stats(self, *shapes: Any, moments: str = "mv") -> tuple[Any, ...]:
        dist, shape = self._at(shapes), np.broadcast_shapes(*map(np.shape, shapes))
        variance = np.broadcast_to(dist.var(), shape)
        # Given None, SciPy takes these from raw moments, which cancel for a narrow distribution.
        skewness, kurtosis = (
            dist._each(central_moment, np.array(order)) / variance ** (order / 2) - normal
            if letter in moments and np.isfinite(variance).all()
            else None
            for letter, order, normal in (("s", 3.0, 0), ("k", 4.0, 3))
        )
        return np.broadcast_to(dist.mean(), shape), variance, skewness, kurtosis


def _delegate(name: str) -> Any:
    def method(self: _Bridge, x: Any, *shapes: Any) -> Any:
        shape = np.broadcast_shapes(np.shape(x), *map(np.shape, shapes))
        return np.asarray(getattr(self._at(shapes), name)(np.broadcast_to(x, shape)))

    return method


for _name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"):
    setattr(_Bridge, f"_{_name}", _delegate(_name))
_Bridge._munp = _delegate("moment")


def scipy_family(model: Model) -> Any:
    """An unfrozen distribution. A parameter's name that SciPy or Python has taken gains an underscore."""
    names = [name + "_" * (name in _TAKEN or keyword.iskeyword(name)) for name in model.parameters]
    return _Bridge(
        model, name=model.name if model.name.isidentifier() else "declared", shapes=", ".join(names)
    )


class _Fixed(_Bridge):
    """SciPy counts the shapes from these two signatures."""

    def _pdf(self, x: Any) -> Any:
        return np.asarray(self.source.pdf(x))

    def _cdf(self, x: Any) -> Any:
        return np.asarray(self.source.cdf(x))


def scipy_frozen(dist: Distribution) -> Any:
    """A frozen distribution."""
    model = getattr(dist, "model", None)
    if model is None and dist._shape:
        raise InputError("An order statistic converts to SciPy only with one value for each parameter.")
    return scipy_family(model)(*dist.params.values()) if model else _Fixed(dist, name="gifam")()  # type: ignore[attr-defined]
