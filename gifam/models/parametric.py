"""The distribution of a model at given parameter values."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gifam.data.values import Floats
from gifam.errors import InputError
from gifam.models.distribution import Distribution
from gifam.models.model import Model
from gifam.models.named import Named
from gifam.models.validity import is_distribution


class Parametric(Distribution):
    """A `Distribution` on a model's kernel."""

    def __init__(self, model: Model, values: Mapping[str, Any]) -> None:
        try:
            natural = np.stack(np.broadcast_arrays(*values.values()), axis=-1)
        except ValueError:
            raise InputError("The parameters' arrays do not broadcast together.") from None
        natural.flags.writeable = False
        self._model, self._natural, self._theta, self._shape = (
            model,
            natural,
            model._theta(natural),
            natural.shape[:-1],
        )
        facts = model._facts
        self._origin = np.full(self._shape, -np.inf if facts.support == "real" else 0.0)
        self._unshifted = self._theta
        if facts.threshold is not None:
            index = model.parameters.index(facts.threshold)
            self._origin, self._unshifted = natural[..., index], self._theta.copy()
            self._unshifted[..., index] = 0
        if not is_distribution(model, self._theta).all():
            raise InputError(
                f"{self!r} is not a distribution: with these values F does not rise from 0 to 1."
            )
        if self._is_singular():
            raise InputError(
                f"{self!r} has no value: the formula is 0/0 or overflows there. If a limit is meant, "
                "declare the limit's own formula."
            )

    def _is_singular(self) -> bool:
        """Whether the density is lost both at one fixed point and at the distribution's own centre."""
        with np.errstate(all="ignore"):
            lost = np.isnan(self._inside("logpdf", np.maximum(self._origin, 0) + 1.0))
            return bool(lost.any() and (lost & np.isnan(self._inside("logpdf", self._at_hazard(0.7)))).any())

    @property
    def model(self) -> Model:
        """The family that this distribution belongs to."""
        return self._model

    @property
    def params(self) -> Mapping[str, Any]:
        """The parameters' values, by name."""
        columns = np.moveaxis(self._natural, -1, 0)
        return Named(zip(self._model.parameters, columns if self._shape else columns.tolist(), strict=True))

    def to_dict(self) -> dict[str, Any]:
        """The model's declaration and the parameters' values."""
        values = np.moveaxis(self._natural, -1, 0).tolist()
        return {
            "model": self._model.to_dict(),
            "params": dict(zip(self._model.parameters, values, strict=True)),
        }

    def _inside(self, quantity: str, x: Floats) -> Floats:
        return self._model._evaluate(quantity, self._theta, x)

    def _at_hazard(self, hazard: Any) -> Floats:
        return self._model._quantiles(self._theta, hazard)

    def _element(self, index: tuple[int, ...]) -> Distribution:
        return Parametric(self._model, dict(zip(self._model.parameters, self._natural[index], strict=True)))

    # Adding the threshold and taking it off again would lose the excess where it is small.

    def _logpdf_at_excess(self, excess: Floats) -> Floats:
        if not self._model._facts.shifts:
            return super()._logpdf_at_excess(excess)
        return self._model._evaluate("logpdf", self._unshifted, excess)

    def _excess_at(self, hazard: Floats) -> Floats:
        if not self._model._facts.shifts:
            return super()._excess_at(hazard)
        return self._model._quantiles(self._unshifted, hazard)

    def __repr__(self) -> str:
        values = (
            f"{name}={value if self._shape else format(value, '.7g')}" for name, value in self.params.items()
        )
        return f"{self._model.name}({', '.join(values)})"
