"""A Markov chain for each of many replicates, with no Python call between them."""

import threading
from collections.abc import Sequence

import numpy as np

from gifam.core.sampler import Sampler
from gifam.data.values import Floats
from gifam.inference.bayes.layout import Layout
from gifam.inference.rows import Rows


def sample_rows(
    layout: Layout,
    samples: Sequence[Rows],
    bit_generator: "np.random.BitGenerator",
    *,
    draws: int = 1000,
    warmup: int = 100,
    stop: threading.Event | None = None,
) -> Floats:
    """Posterior draws of theta, of shape (replicates, draws, parameters), in this thread and without the GIL.

    Make `layout` once with `lay_out(models, priors, fixed)`, adding `names=` and `places=` for two samples;
    it pickles. `samples` holds one `Rows` for each of its models, with a row for each replicate. The draws
    depend only on those rows and on the state of `bit_generator`, so give each block of replicates a
    generator of its own. A few hundred replicates a call keep the memory small. Setting `stop` interrupts the
    call.

    The draws are in the kernel's coordinates, fixed parameters included, so `Target.value` takes them as they
    are. They are nearly independent, and the warm-up is not among them. A replicate whose posterior has no
    peak gets NaN. Nothing else is checked here: to learn whether the posterior is proper and an expectation
    exists, call `gifam.posterior(...).estimate(...)` on one replicate, which raises `DivergenceError` if not.

    >>> import gifam
    >>> from gifam.inference.bayes.layout import lay_out
    >>> gied = gifam.model("gied")
    >>> layout = lay_out([gied], {"alpha": "gamma(2, rate=1)", "lam": "gamma(2, rate=4)"})
    >>> times = gied(alpha=2, lam=0.5).rvs((5, 30), rng=1)
    >>> sample_rows(layout, [Rows(times)], np.random.PCG64(1), draws=200).shape
    (5, 200, 2)
    """
    count = len(samples[0].times)
    if len(samples) != len(layout.models) or any(len(rows.times) != count for rows in samples):
        raise ValueError("each model needs a sample, with one row for each replicate")
    columns = [[None if a is None else np.ascontiguousarray(a) for a in rows] for rows in samples]
    theta, sampler = np.empty((count, draws, len(layout.names))), Sampler(layout.density())
    sampler.watch.event = stop
    sampler.run_rows(bit_generator, columns, warmup, theta, np.empty(count))
    return theta
