"""`Estimator`: how parameters are estimated from one sample or from two, apart from any data."""

import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from gifam.core.joint import JointFitter
from gifam.data.sample import Sample
from gifam.data.values import Flags, Floats
from gifam.inference.methods import Columns, columns_for
from gifam.inference.optimum import Optimum, optimise
from gifam.inference.resampling import Design, draw, started_at
from gifam.inference.rows import RowFitter, Rows, Solutions
from gifam.models.model import Model
from gifam.models.targets import Target, of_parameters, target
from gifam.models.validity import is_distribution


@dataclass(frozen=True, eq=False)
class Estimator:
    """One model for each sample. This class serves one sample, and `stress_strength.TwoSamples` two.

    `places` gives, for each model, where its coordinates lie in theta. `objective` is one of the core's, and
    `held` is NaN where a coordinate is free. Data come as a tuple with an item for each sample. It pickles.
    """

    models: tuple[Model, ...]
    places: tuple[tuple[int, ...], ...]
    names: tuple[str, ...]
    objective: str
    held: Floats

    @staticmethod
    def of(model: Model, objective: str = "mle", held: "Floats | None" = None) -> "Estimator":
        """For one sample."""
        size = len(model.parameters)
        held = np.full(size, np.nan) if held is None else held
        return Estimator((model,), (tuple(range(size)),), model.parameters, objective, held)

    @property
    def method(self) -> str:
        return self.objective.removesuffix("-share")

    @cached_property
    def free(self) -> Any:
        """The indices of the coordinates that are estimated."""
        return np.flatnonzero(np.isnan(self.held))

    @cached_property
    def logged(self) -> tuple[bool, ...]:
        """Whether each coordinate is its parameter's logarithm."""
        return tuple(model._logged[own] for model, own in self._owners)

    @cached_property
    def real(self) -> tuple[str, ...]:
        """The parameters that may be negative."""
        pairs = zip(self.names, self._owners, strict=True)
        return tuple(name for name, (model, own) in pairs if model.parameters[own] in model._facts.real)

    @cached_property
    def thresholds(self) -> tuple[int, ...]:
        """The indices of the thresholds."""
        owners = enumerate(self._owners)
        return tuple(i for i, (model, own) in owners if model.parameters[own] == model._facts.threshold)

    @property
    def _owners(self) -> list[tuple[Model, int]]:
        found = {place: (model, own) for model, places in self.parts for own, place in enumerate(places)}
        return [found[place] for place in range(len(self.names))]

    @property
    def parts(self) -> list[tuple[Model, list[int]]]:
        """Each model, with a list that picks its coordinates from theta."""
        return [(model, list(places)) for model, places in zip(self.models, self.places, strict=True)]

    def natural(self, theta: Floats) -> Floats:
        """The parameters themselves."""
        with np.errstate(over="ignore"):
            return np.where(self.logged, np.exp(theta), theta)

    def rates(self, theta: Floats) -> Floats:
        """The derivative of each parameter in its coordinate."""
        return np.where(self.logged, self.natural(theta), 1.0)

    def target(self, text: str) -> Target:
        return target(self.models[0], text)

    def parameter(self, index: int) -> Target:
        return of_parameters(self.names, self.logged, self.real, self.names[index], "")

    def valid(self, theta: Floats) -> Flags:
        """Whether every model is a distribution at each theta."""
        return np.all([is_distribution(model, theta[..., own]) for model, own in self.parts], axis=0)

    def core(self) -> Any:
        """A `JointFitter` for this thread, on the spacings if they are the method and else the likelihood."""
        objective = self.objective if self.method == "mps" else "mle"
        return JointFitter([model._compiled for model in self.models], self.places, objective)

    def jets(self, columns: tuple[Columns, ...], theta: Floats) -> Floats:
        """That objective's jet at each theta (..., k), with the entries along the first axis."""
        size = len(self.names)
        out = np.empty((theta.size // size, (size + 1) * (size + 2) // 2))
        self.core().jets(columns, np.ascontiguousarray(theta).reshape(-1, size), out)
        return out.T.reshape(out.shape[1], *theta.shape[:-1])

    def jets_of_rows(self, rows: tuple[Rows, ...], theta: Floats) -> Floats:
        """As `jets`, with a row of samples for each theta. For spacings the rows must be in order."""
        size = len(self.names)
        out = np.empty((len(theta), (size + 1) * (size + 2) // 2))
        self.core().jets_of_rows(rows, np.ascontiguousarray(theta), out)
        return out.T

    def optimise(self, columns: tuple[Columns, ...], held: Floats, start: "Floats | None") -> Optimum:
        """Fit one set of samples. A peak that is reached from `start` is taken as it is."""
        return optimise(self.models[0], self.objective, columns[0], held, start)

    def draw(
        self, theta: Floats, designs: tuple[Design, ...], count: int, rng: np.random.Generator
    ) -> tuple[Rows, ...]:
        """`count` sets of samples at one theta."""
        pairs = zip(self.parts, designs, strict=True)
        return tuple(draw(model, theta[own], design, count, rng) for (model, own), design in pairs)

    def fit_rows(
        self, rows: tuple[Rows, ...], start: Floats, stop: threading.Event | None = None
    ) -> Solutions:
        """Fit each row of samples in this thread, from one `start` such as the true theta."""
        fitter = RowFitter(self.models[0], self.objective, self.held)
        return started_at(fitter, start).fit(rows[0], stop=stop)


class Estimation(NamedTuple):
    """An estimator, its samples and what it found: all that an interval needs."""

    estimator: Estimator
    samples: tuple[Sample, ...]
    optimum: Optimum

    @property
    def theta(self) -> Floats:
        return self.optimum.theta * np.nan if self.optimum.status == "failed" else self.optimum.theta

    def columns(self) -> tuple[Columns, ...]:
        method = "mle" if self.estimator.method == "amle" else self.estimator.method
        return tuple(columns_for(method, sample) for sample in self.samples)
