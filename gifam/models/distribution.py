"""`Distribution`: the functions that every distribution has, built on a few that each kind supplies."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from gifam.data.randomness import generator
from gifam.data.values import Floats, whole_number
from gifam.errors import InputError
from gifam.models import moments

# Each logarithm below the support, and at infinity. None stands for a limit that must be found.
_BELOW = {"logpdf": -np.inf, "logcdf": -np.inf, "logsf": 0.0, "loghazard": -np.inf, "logreversed": np.nan}
_AT_INFINITY = {"logpdf": -np.inf, "logcdf": 0.0, "logsf": -np.inf, "loghazard": None, "logreversed": -np.inf}
_TAIL_OF = {"loghazard": "logsf", "logreversed": "logcdf"}


def _numbers(values: Any, name: str) -> Floats:
    array = np.asarray(float(values) if type(values) is int else values)  # 10**30 fits no NumPy integer
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} must be a number or an array of numbers, not {values!r:.60}.")
    return array.astype(np.float64, copy=False)


def _result(values: Any) -> Any:
    return values if np.ndim(values) else float(values)


def _exp(logarithm: Any) -> Any:
    with np.errstate(over="ignore"):
        return _result(np.exp(logarithm))


class Distribution(ABC):
    """One lifetime distribution, with SciPy's names for its functions. Numbers or arrays go in and out.

    Examples
    --------
    >>> import gifam
    >>> dist = gifam.model("gied")(alpha=2, lam=0.5)
    >>> dist.cdf([0, 2, float("inf")]).round(4)
    array([0.    , 0.6004, 1.    ])
    >>> round(dist.mean(), 6), dist.var()
    (2.772589, inf)
    """

    _shape: tuple[int, ...]  # of the parameters
    _origin: Any  # the lower end of the support

    @abstractmethod
    def _inside(self, quantity: str, x: Floats) -> Floats:
        """One of the logarithms in `_BELOW`, for x inside the support."""

    @abstractmethod
    def _at_hazard(self, hazard: Any) -> Floats:
        """The x at each positive, finite cumulative hazard."""

    @abstractmethod
    def _element(self, index: tuple[int, ...]) -> "Distribution":
        """The distribution at one index of array parameters."""

    def _logpdf_at_excess(self, excess: Floats) -> Floats:
        return self._inside("logpdf", self._origin + excess)

    def _excess_at(self, hazard: Floats) -> Floats:
        return self._at_hazard(hazard) - self._origin

    def pdf(self, x: Any) -> Any:
        """The density."""
        return _exp(self.logpdf(x))

    def logpdf(self, x: Any) -> Any:
        """The logarithm of the density."""
        return _result(self._log("logpdf", x))

    def cdf(self, x: Any) -> Any:
        """The distribution function F."""
        return _exp(self.logcdf(x))

    def logcdf(self, x: Any) -> Any:
        """log F."""
        return _result(np.minimum(self._log("logcdf", x), 0.0))

    def sf(self, x: Any) -> Any:
        """The survival function or reliability, S = 1 - F."""
        return _exp(self.logsf(x))

    def logsf(self, x: Any) -> Any:
        """log S."""
        return _result(np.minimum(self._log("logsf", x), 0.0))

    def hazard(self, x: Any) -> Any:
        """The hazard rate f/S."""
        return _exp(self._log("loghazard", x))

    def cumhazard(self, x: Any) -> Any:
        """The cumulative hazard -log S."""
        return 0.0 - self.logsf(x)

    def reversed_hazard(self, x: Any) -> Any:
        """The reversed hazard rate f/F. It is NaN below the support."""
        return _exp(self._log("logreversed", x))

    def ppf(self, p: Any) -> Any:
        """The quantile function. It is NaN outside [0, 1]."""
        with np.errstate(all="ignore"):
            return self._quantile(-np.log1p(-_numbers(p, "p")))

    def isf(self, p: Any) -> Any:
        """The inverse of the survival function."""
        with np.errstate(all="ignore"):
            return self._quantile(-np.log(_numbers(p, "p")))

    def rvs(self, size: int | tuple[int, ...] | None = None, rng: Any = None) -> Any:
        """Random draws. `rng` is a seed or a NumPy Generator."""
        shape = (
            self._shape
            if size is None
            else tuple(whole_number(n, "size", 0) for n in np.ravel(size).tolist())
        )
        return self._quantile(generator(rng).standard_exponential(self._broadcast(shape)))

    def support(self) -> tuple[Any, Any]:
        """The two ends of the support."""
        return _result(self._origin), _result(np.full(self._shape, np.inf))

    def median(self) -> Any:
        """The median."""
        return self.ppf(0.5)

    def mean(self) -> Any:
        """The mean; inf where it diverges."""
        return self.moment(1)

    def var(self) -> Any:
        """The variance; inf where it diverges."""
        return self._each(moments.central_moment, np.array(2.0))

    def std(self) -> Any:
        """The standard deviation."""
        return self.var() ** 0.5

    def mode(self) -> Any:
        """The highest point of the density."""
        return self._each(moments.mode)

    def moment(self, r: Any) -> Any:
        """E X**r, for any real r; inf where it diverges."""
        if not np.isfinite(_numbers(r, "r")).all():
            raise InputError(f"The order of a moment must be finite, not {r!r}.")
        return self._each(moments.moment, _numbers(r, "r"))

    def entropy(self, order: Any = 1) -> Any:
        """Renyi's entropy of a positive `order`, in nats. Order 1 is Shannon's."""
        if not (_numbers(order, "order") > 0).all():
            raise InputError(f"The order of an entropy must be positive, not {order!r}.")
        return self._each(moments.entropy, _numbers(order, "order"))

    def mean_residual_life(self, x: Any) -> Any:
        """E(X - x | X > x)."""
        return self._each(moments.mean_residual_life, _numbers(x, "x"))

    def order_statistic(self, k: int, n: int) -> "Distribution":
        """The distribution of the k-th smallest of n independent lifetimes."""
        from gifam.models.order_statistic import OrderStatistic

        k = whole_number(k, "k")
        return OrderStatistic(self, k, whole_number(n, "n", k))

    def to_scipy(self) -> Any:
        """This distribution as a frozen `scipy.stats` one."""
        from gifam.models.bridge import scipy_frozen

        return scipy_frozen(self)

    def _broadcast(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        try:
            return np.broadcast_shapes(shape, self._shape) if self._shape else shape
        except ValueError:
            raise InputError(
                f"The shape {shape} does not broadcast with the parameters' {self._shape}."
            ) from None

    def _each(self, function: Callable[..., float], *arguments: Floats, where: Any = True) -> Any:
        """`function` of one distribution and one number at a time."""
        shape = self._broadcast(np.broadcast_shapes(*(argument.shape for argument in arguments)))
        places = np.broadcast_to(np.arange(int(np.prod(self._shape))).reshape(self._shape), shape)
        result = np.full(shape, np.nan)
        for index in map(tuple, np.argwhere(np.broadcast_to(where, shape))):
            one = self._element(np.unravel_index(places[index], self._shape)) if self._shape else self  # type: ignore[arg-type]
            result[index] = function(one, *(float(np.broadcast_to(a, shape)[index]) for a in arguments))
        return _result(result)

    def _quantile(self, hazard: Any) -> Any:
        hazard = np.broadcast_to(hazard, self._broadcast(np.shape(hazard)))
        ordinary = (hazard > 0) & (hazard < np.inf)
        if ordinary.all():
            return _result(self._at_hazard(hazard))
        ends = np.where(hazard == 0, self._origin, np.where(hazard > 0, np.inf, np.nan))
        return _result(np.where(ordinary, self._at_hazard(np.where(ordinary, hazard, 1.0)), ends))

    def _log(self, quantity: str, x: Any) -> Floats:
        x = _numbers(x, "x")
        x = np.broadcast_to(x, self._broadcast(x.shape))
        values = self._inside(quantity, x)
        if quantity in _TAIL_OF:
            values = self._checked_rate(quantity, x, values)
        unusual = ~((x > self._origin) & (x < np.inf)) | np.isnan(values)
        if not unusual.any():
            return values
        values = np.where(x < self._origin, _BELOW[quantity], np.where(np.isnan(x), np.nan, values))
        unusual &= x >= self._origin
        return np.where(
            unusual, self._each(lambda one, at: one._at_edge(quantity, at), x, where=unusual), values
        )

    def _checked_rate(self, quantity: str, x: Floats, values: Floats) -> Floats:
        """A hazard's two logarithms cancel far out, and there the tail's own slope is better."""
        tail = _TAIL_OF[quantity]
        depth = -self._inside(tail, x)
        if (depth <= 1e5).all():
            return values
        # Further still the density has the same slope, and it holds where a tail is a difference that fails.
        density = -self._inside("logpdf", x)
        lost = ~(depth < 1e10) & (density > 1e7)
        depth = np.where(lost, density, depth)

        def height(at: Floats) -> Floats:
            return np.where(lost, self._inside("logpdf", at), self._inside(tail, at))

        with np.errstate(all="ignore"):
            step = 1e-6 * np.abs(x - np.where(np.isfinite(self._origin), self._origin, 0))
            ratio = height(x + step) / height(x - step)
            slope = np.log(depth) + np.log(np.abs(np.log(ratio))) - np.log((x + step) - (x - step))
            return np.where(
                (depth > 1e5) & np.isfinite(slope) & ~(np.abs(values - slope) < 1e-9), slope, values
            )

    def _at_edge(self, quantity: str, x: float) -> float:
        """The value at an end of the support, or so far out that the kernel overflowed."""
        if self._origin < x < np.inf:
            low, high = self._at_hazard(np.array([1e-100, 230.0]))
            if low < x < high:
                return np.nan
            upper = x >= high
        else:
            upper = x == np.inf
        if upper:
            known = _AT_INFINITY[quantity]
            far = np.clip(abs(self.isf(1e-10)), 1e-200, 1e220) * np.array([1e40, 1e80])
            return (
                _limit(self._checked_rate(quantity, far, self._inside(quantity, far)))
                if known is None
                else known
            )
        if quantity == "logreversed":
            return np.inf
        if quantity in ("logcdf", "logsf") or x != self._origin or x == -np.inf:
            return _BELOW[quantity]
        near = self._logpdf_at_excess(np.array([1e-250, 1e-290]))
        if near[1] == -np.inf and self._origin != 0:  # these were too near to be told from the origin
            near = self._logpdf_at_excess(abs(self._origin) * np.array([1e-12, 1e-15]))
        return _limit(near) if near[1] == near[1] else -np.inf


def _limit(logs: Floats) -> float:
    """Where a logarithm is heading, from its values at two points far apart on the way."""
    if np.isnan(logs[1]):
        return np.inf
    if np.isinf(logs[1]) or abs(logs[1] - logs[0]) < 1e-7:
        return float(logs[1])
    return float(np.sign(logs[1] - logs[0]) * np.inf)
