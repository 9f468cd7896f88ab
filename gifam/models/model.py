"""`Model`: a family of distributions, with its generated derivatives."""

import math
import threading
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gifam.core.fitter import Fitter
from gifam.data.sample import as_sample
from gifam.data.values import Floats
from gifam.derive.declaration import Declaration
from gifam.errors import InputError, choice, unknown
from gifam.models.door import deriving
from gifam.models.facts import Facts
from gifam.models.named import resolve

if TYPE_CHECKING:
    from gifam.models.distribution import Distribution


class Model:
    """A family of lifetime distributions. Make one with `model`, `inverted`, `exponentiated` or `from_cdf`.

    Call it with its parameters to get a `Distribution`.

    Examples
    --------
    >>> import gifam
    >>> gied = gifam.model("gied")
    >>> gied.parameters
    ('alpha', 'lam')
    >>> round(gied(alpha=2, lam=0.5).sf(1.0), 6)
    0.747645
    """

    def __init__(
        self,
        name: str,
        declaration: Declaration,
        facts: Facts,
        load: Callable[[], Any],
        recipe: tuple[Callable[..., "Model"], tuple[Any, ...]],
    ) -> None:
        self._title, self._declaration, self._facts, self._load, self._recipe = (
            name,
            declaration,
            facts,
            load,
            recipe,
        )
        self._kernel: Any = None
        self._local = threading.local()
        # Whether each coordinate of the kernel is its parameter's logarithm.
        self._logged = tuple(name not in (*facts.real, facts.threshold) for name in facts.parameters)

    @property
    def name(self) -> str:
        """A built-in's name, or else the declaration."""
        return self._title

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names: the construction's own first, then by first appearance."""
        return self._facts.parameters

    @property
    def formula(self) -> str:
        """The distribution function, as text that `from_cdf` reads."""
        return self._facts.cdf

    def __call__(self, params: Mapping[str, Any] | None = None, /, **named: Any) -> "Distribution":
        """The distribution with these parameters, which may be arrays that broadcast together."""
        from gifam.models.parametric import Parametric

        if params is not None and not hasattr(params, "keys"):
            raise InputError(f"Give the parameters by name: {', '.join(self.parameters)}.")
        return Parametric(self, self._values({**(dict(params) if params is not None else {}), **named}))

    def expression(self, quantity: str = "logpdf", wrt: str | Sequence[str] = ()) -> Any:
        """A SymPy expression in x and the parameters, differentiated in turn in each name of `wrt`.

        `quantity` is pdf, cdf, sf, logpdf, logcdf, logsf, hazard, cumhazard, reversed_hazard, log_spacing
        (of x and x_prev) or squared_error (of F against prob).

        >>> import gifam
        >>> gifam.model("gied").expression("logpdf", wrt=("alpha", "alpha"))
        -1/alpha**2
        """
        with deriving():
            from gifam.derive.construct import construct
            from gifam.derive.expressions import QUANTITIES, expression

            names = [
                name if name == "x" else self._name(name) for name in ([wrt] if isinstance(wrt, str) else wrt)
            ]
            return expression(construct(self._declaration), choice("quantity", quantity, QUANTITIES), names)

    def loglik(self, data: Any, params: Mapping[str, float]) -> float:
        """The log-likelihood, without combinatorial constants.

        >>> import gifam
        >>> gifam.model("exponential").loglik([1.0, 2.0], {"rate": 1})
        -3.0
        """
        return self._loglik_jet(data, params)[0]

    def score(self, data: Any, params: Mapping[str, float]) -> Floats:
        """The gradient of the log-likelihood in the parameters themselves, in the order of `parameters`."""
        return self._loglik_jet(data, params)[1]

    def hessian(self, data: Any, params: Mapping[str, float]) -> Floats:
        """The second derivatives of the log-likelihood in the parameters themselves."""
        return self._loglik_jet(data, params)[2]

    def to_scipy(self) -> Any:
        """The model as a `scipy.stats.rv_continuous`, whose shape arguments are `parameters` in order."""
        from gifam.models.bridge import scipy_family

        return scipy_family(self)

    def to_dict(self) -> dict[str, Any]:
        """The declaration, as plain data."""
        declaration = self._declaration
        return {
            "name": self.name,
            "construction": declaration.construction,
            "formula": declaration.formula,
            "real": list(self._facts.real),
            "threshold": self._facts.threshold,
            "parameters": list(self.parameters),
            "cdf": self.formula,
        }

    def __reduce__(self) -> tuple[Any, ...]:
        return self._recipe

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._declaration == other._declaration

    def __hash__(self) -> int:
        return hash(self._declaration)

    def __repr__(self) -> str:
        return f"Model {self.name}: F(x) = {self.formula}; parameters {', '.join(self.parameters)}"

    def _repr_latex_(self) -> str:
        return f"$F(x) = {self._facts.latex}$"

    # For the rest of gifam. `theta` stands for the kernel's coordinates, along the last axis.

    @property
    def _compiled(self) -> Any:
        """The kernel, which is built on first use."""
        if self._kernel is None:
            self._kernel = self._load()
        return self._kernel

    def _fitter(self, method: str, rows: int) -> Any:
        """A core `Fitter` for this thread. A large sample gets a new one, whose memory is then freed."""
        fitters = vars(self._local) if rows <= 4096 else {}
        if method not in fitters:
            fitters[method] = Fitter(self._compiled, method)
        return fitters[method]

    def _name(self, alias: object) -> str:
        name = resolve(alias, self.parameters)
        if name is None:
            raise unknown(f"parameter of {self.name}:", alias, self.parameters)
        return name

    def _values(self, params: Any, role: str = "", *, partial: bool = False) -> dict[str, Floats]:
        """Checked values, in the order of `parameters`."""
        if not hasattr(params, "keys"):
            raise InputError(
                f"{role or 'params'} must map names to values, as in {{{self.parameters[0]!r}: 1.0}}."
            )
        given = {self._name(name): params[name] for name in params.keys()}  # noqa: SIM118
        if len(given) < len(params):
            raise InputError(f"A parameter is given twice, in two spellings: {', '.join(params)}.")
        missing = [name for name in self.parameters if name not in given]
        if missing and not partial:
            raise InputError(f"{self.name} needs a value for {', '.join(missing)}.")
        return {name: self._checked(name, given[name], role) for name in self.parameters if name in given}

    def _checked(self, name: str, value: Any, role: str) -> Floats:
        array = np.asarray(value)
        low = -math.inf if name in self._facts.real else 0
        if array.dtype.kind in "fiu":
            inside = (array >= low if name == self._facts.threshold else array > low) & np.isfinite(array)
            if inside.all():
                return array.astype(np.float64)
            value = array[~inside].flat[0].item()
        wanted = "a finite number" if low else "a positive, finite number"
        raise InputError(f"{role + ': ' if role else ''}{name} must be {wanted}, not {value!r}.")

    def _point(self, params: Any, role: str = "", *, partial: bool = False) -> Floats:
        """theta for one value of each parameter; NaN for those that a `partial` mapping leaves out."""
        values = self._values(params, role, partial=partial)
        for name, value in values.items():
            if value.ndim:
                raise InputError(f"{role or 'params'}: {name} must be one number, not an array.")
        return self._theta(np.array([values.get(name, np.nan) for name in self.parameters]))

    def _theta(self, natural: Floats) -> Floats:
        return np.log(natural, out=np.array(natural, dtype=np.float64, order="C"), where=self._logged)

    def _natural(self, theta: Floats) -> Floats:
        if all(self._logged):
            return np.exp(theta)
        return np.exp(theta, out=np.array(theta, dtype=np.float64), where=self._logged)

    def _rates(self, theta: Floats) -> Floats:
        """The derivative of each parameter in its coordinate."""
        return np.where(self._logged, self._natural(theta), 1.0)

    def _evaluate(self, quantity: str, theta: Floats, x: Any, *, jets: bool = False) -> Floats:
        """A kernel's values inside the support; with `jets`, its jets along a new first axis."""
        size = len(self.parameters)
        theta, x = _paired(theta, x)
        out = np.empty((1 + size + size * (size + 1) // 2, *x.shape) if jets else x.shape)
        self._compiled.evaluate(quantity, jets, theta, x.ravel(), out)
        return out

    def _quantiles(self, theta: Floats, hazard: Any) -> Floats:
        """The x at each positive, finite cumulative hazard."""
        from gifam.core.quantiles import Quantiles

        theta, hazard = _paired(theta, hazard)
        out = np.empty(hazard.shape)
        Quantiles(self._compiled).at(theta, hazard.ravel(), out)
        return out

    def _loglik_jet(self, data: Any, params: Mapping[str, float]) -> tuple[float, Floats, Floats]:
        theta, sample = self._point(params), as_sample(data)
        jet = self._fitter("mle", sample.lower.size).jet(theta, *sample._columns())
        value, gradient, hessian = unpack(np.array(jet), theta.size)
        if value != value and self._facts.restricted:
            self(params)  # raises if these values give no distribution
        rates = self._rates(theta)
        with np.errstate(all="ignore"):
            natural = (hessian - np.diag(gradient * self._logged)) / rates / rates[:, None]
            return float(value), gradient / rates, natural


def _paired(theta: Floats, x: Any) -> tuple[Floats, Floats]:
    """One theta for all of x, or one row of theta for each element."""
    x = np.asarray(x, dtype=np.float64)
    if theta.ndim > 1:
        x = np.broadcast_to(x, np.broadcast_shapes(x.shape, theta.shape[:-1]))
        theta = np.broadcast_to(theta, (*x.shape, theta.shape[-1])).reshape(-1, theta.shape[-1])
    return np.ascontiguousarray(theta), x


def unpack(jet: Floats, size: int) -> tuple[Floats, Floats, Floats]:
    """The value, gradient and Hessian that a jet holds along its first axis."""
    rows, columns = np.indices((size, size))
    high, low = np.maximum(rows, columns), np.minimum(rows, columns)
    return jet[0], jet[1 : 1 + size], jet[1 + size + high * (high + 1) // 2 + low]
