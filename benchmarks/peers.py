"""Hand-derived fitters in NumPy, Numba and JAX, for gifam to be measured against.

Each has every advantage that an expert would give it in a simulation study: it starts at the true values,
profiles out the parameter with a closed form, hoists what depends on the data alone, and stops each sample as
soon as it has converged.

Every model here has the log-likelihood n log(p) + p A(t) + B(t), with t one or two log parameters. `terms`
gives one observation's A, then the gradients of A and B, then their Hessians.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

TOLERANCE, MAX_ITERATIONS = 1e-7, 60


class Peer(NamedTuple):
    """`column` is hoisted out of the loop, and `terms(xp)` builds the function for one array library."""

    column: Callable[[Any], Any]
    terms: Callable[[Any], Callable[..., tuple[Any, ...]]]
    size: int = 1


def _power_baseline(power: float) -> Callable[[Any], Any]:
    def build(xp: Any) -> Any:
        def terms(column: Any, lam: Any) -> tuple[Any, ...]:
            u = column * lam**-power
            g = -xp.expm1(-u)
            q = u * (1 - g) / g
            a1, a2 = -power * q, power * power * q * (1 - q - u)
            return xp.log(g), a1, power * (u - 1) - a1, a2, -power * power * u - a2

        return terms

    return build


def _half_logistic(xp: Any) -> Any:
    def terms(column: Any, lam: Any) -> tuple[Any, ...]:
        u = column / lam
        g = -xp.expm1(-u)
        e, inverse = 1 - g, 1 / (g * (2 - g))
        q, c = 2 * u * e * inverse, u * (1 + e * e) * inverse  # u/sinh(u) and u/tanh(u)
        return xp.log(g * g * inverse), -q, c - 1, q * (1 - c), q * q - c

    return terms


def _lindley(xp: Any) -> Any:
    def terms(column: Any, lam: Any) -> tuple[Any, ...]:
        u = column / lam
        m = xp.expm1(-u)
        g = -m - 0.5 * u * (1 + m)
        s = u / (1 + u)
        q = 0.5 * u * (1 + u) * (1 + m) / g
        a2 = q * (1 + s - u - q)
        return xp.log(g), -q, u - 1 - s + q, a2, s * (1 - s) - u - a2

    return terms


def _inverse_weibull(xp: Any) -> Any:
    def terms(column: Any, alpha: Any) -> tuple[Any, ...]:
        z = -alpha * column
        a = -xp.exp(z)
        a1 = a * z
        return a, a1, 1 + z, a1 + a1 * z, z

    return terms


def _weibull_baseline(xp: Any) -> Any:
    def terms(column: Any, lam: Any, k: Any) -> tuple[Any, ...]:
        w = -k * (xp.log(lam) + column)
        u = xp.exp(w)
        g = -xp.expm1(-u)
        q = u * (1 - g) / g
        q1 = q * (1 - q - u)
        b, b1 = 1 - u - q, -u - q1
        across, cross = q + q1 * w, b + b1 * w
        return (
            *(xp.log(g), -k * q, w * q, -k * b, 1 + w * b),
            *(k * k * q1, -k * across, w * across, k * k * b1, -k * cross, w * cross),
        )

    return terms


PEERS = {
    "gied": Peer(np.reciprocal, _power_baseline(1.0)),
    "gird": Peer(lambda x: np.reciprocal(x * x), _power_baseline(2.0)),
    "gihd": Peer(np.reciprocal, _half_logistic),
    "lindley baseline": Peer(np.reciprocal, _lindley),
    "inverse_weibull": Peer(np.log, _inverse_weibull),
    "weibull baseline": Peer(np.log, _weibull_baseline, 2),
}


def _step_of(size: int, xp: Any) -> Callable[..., tuple[Any, ...]]:
    """From the sums: the Newton step on the profile (two entries), p, and the variances of log p and t[0]."""

    def one(n: Any, s: Any) -> tuple[Any, ...]:
        a, a1, b1, a2, b2 = s[0], s[1], s[2], s[3], s[4]
        p, r = -n / a, a1 / a
        slope, bend = p * a1 + b1, -(p * a2 + b2 + n * r * r)
        step = slope / xp.maximum(bend, xp.abs(slope))
        return step, 0 * step, p, 1 / n + r * r / bend, 1 / bend

    def two(n: Any, s: Any) -> tuple[Any, ...]:
        p, r0, r1 = -n / s[0], s[1] / s[0], s[2] / s[0]
        g0, g1 = p * s[1] + s[3], p * s[2] + s[4]
        h00, h01, h11 = (
            -(p * s[5] + s[8] + n * r0 * r0),
            -(p * s[6] + s[9] + n * r0 * r1),
            -(p * s[7] + s[10] + n * r1 * r1),
        )
        least = 0.5 * (h00 + h11) - xp.sqrt(0.25 * (h00 - h11) ** 2 + h01 * h01)
        shift = xp.maximum(-2 * least, 0.0)
        h00, h11 = h00 + shift, h11 + shift
        determinant = h00 * h11 - h01 * h01
        d0, d1 = (h11 * g0 - h01 * g1) / determinant, (h00 * g1 - h01 * g0) / determinant
        damping = xp.maximum(1.0, 2 * xp.maximum(xp.abs(d0), xp.abs(d1)))
        spread = (h11 * r0 * r0 - 2 * h01 * r0 * r1 + h00 * r1 * r1) / determinant
        return d0 / damping, d1 / damping, p, 1 / n + spread, h11 / determinant

    return one if size == 1 else two


# Each fitter returns, for each sample: p, exp(t[0]), and the standard errors of their logarithms.


def numpy_fitter(peer: Peer, start: tuple[float, ...]) -> Callable[[Any], Any]:
    """Batched, in pieces that fit in the cache."""
    terms, step_of = peer.terms(np), _step_of(peer.size, np)

    def fit(samples: Any) -> Any:
        out, n = np.full((len(samples), 4), np.nan), samples.shape[1]
        ones, piece = np.ones(n), max(1, 12000 // n)
        for first in range(0, len(samples), piece):
            column = peer.column(samples[first : first + piece])
            rows, t = np.arange(first, first + len(column)), np.log(start)[:, None] + np.zeros(len(column))
            for _ in range(MAX_ITERATIONS):
                *steps, p, variance, other = step_of(
                    n, [term @ ones for term in terms(column, *np.exp(t)[:, :, None])]
                )
                t += steps[: peer.size]
                done = np.maximum(np.abs(steps[0]), np.abs(steps[1])) < TOLERANCE
                if done.any():
                    out[rows[done]] = np.column_stack([p, np.exp(t[0]), np.sqrt(variance), np.sqrt(other)])[
                        done
                    ]
                    rows, t, column = rows[~done], t[:, ~done], column[~done]
                    if not rows.size:
                        break
        return out

    return fit


def numba_fitter(peer: Peer, start: tuple[float, ...]) -> Callable[[Any], Any]:
    """One compiled loop."""
    import numba

    compiled = numba.njit(fastmath=True, error_model="numpy", inline="always")
    terms, step_of = compiled(peer.terms(np)), compiled(_step_of(peer.size, np))
    call = compiled((lambda c, a, b: terms(c, a)) if peer.size == 1 else (lambda c, a, b: terms(c, a, b)))
    count, first, second = 5 if peer.size == 1 else 11, np.log(start[0]), np.log(start[-1])

    @numba.njit(fastmath=True, error_model="numpy")
    def loop(columns: Any) -> Any:
        out, sums = np.full((len(columns), 4), np.nan), np.empty(count)
        for row in range(len(columns)):
            t0, t1 = first, second
            for _ in range(MAX_ITERATIONS):
                a, b = np.exp(t0), np.exp(t1)
                sums[:] = 0
                for value in columns[row]:
                    each = call(value, a, b)
                    for i in range(count):
                        sums[i] += each[i]
                d0, d1, p, variance, other = step_of(columns.shape[1], sums)
                t0, t1 = t0 + d0, t1 + d1
                if max(abs(d0), abs(d1)) < TOLERANCE:
                    out[row] = p, np.exp(t0), np.sqrt(variance), np.sqrt(other)
                    break
        return out

    return lambda samples: loop(peer.column(samples))


def jax_fitter(peer: Peer, start: tuple[float, ...]) -> Callable[[Any], Any]:
    """`vmap` under `jit`, in pieces, so that one slow sample holds up only its own piece."""
    import jax

    jax.config.update("jax_enable_x64", True)
    xp = jax.numpy
    terms, step_of = peer.terms(xp), _step_of(peer.size, xp)

    def fit_one(column: Any) -> Any:
        def advance(state: Any) -> Any:
            t, _, _, iteration = state
            *steps, p, variance, other = step_of(
                column.size, [term.sum() for term in terms(column, *xp.exp(t))]
            )
            step = xp.array(steps[: peer.size])
            return t + step, xp.abs(step).max(), xp.array([p, variance, other]), iteration + 1

        first = (xp.log(xp.array(start)), xp.inf, xp.zeros(3), 0)
        t, size, rest, _ = jax.lax.while_loop(
            lambda s: (s[1] >= TOLERANCE) & (s[3] < MAX_ITERATIONS), advance, first
        )
        return xp.where(size < TOLERANCE, xp.array([rest[0], xp.exp(t[0]), *xp.sqrt(rest[1:])]), xp.nan)

    batched = jax.jit(lambda columns: jax.lax.map(fit_one, columns, batch_size=100))
    return lambda samples: np.asarray(batched(peer.column(samples)))


FITTERS = {"NumPy": numpy_fitter, "Numba": numba_fitter, "JAX": jax_fitter}
