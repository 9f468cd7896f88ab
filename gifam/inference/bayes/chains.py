"""The MCMC engine: several compiled chains, and their diagnostics."""

import math
import threading

import numpy as np

from gifam.core.sampler import Sampler
from gifam.errors import InputError
from gifam.inference.bayes.draws import ENOUGH, Draws
from gifam.inference.bayes.surface import Surface
from gifam.inference.bayes.tails import Outpost
from gifam.inference.rows import in_threads

_MAX_RHAT = 1.01


def run_chains(
    surface: Surface,
    outposts: list[Outpost],
    rng: "np.random.Generator",
    chains: int,
    draws: int,
    warmup: int,
    threads: int | None,
) -> tuple[Draws, str]:
    """The draws, and a doubt about them or nothing. Each chain has its own stream, so threads change nothing.

    Every other chain starts at an outpost, if there are any: R-hat cannot miss a part that a chain began in.
    """
    layout = surface.layout
    theta = np.empty((chains, draws, len(layout.names)))
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(chains)

    def run(chain: int, stop: threading.Event) -> None:
        sampler = Sampler(surface.density())
        sampler.watch.event = stop
        start = outposts[chain // 2 % len(outposts)].centre if outposts and chain % 2 else None
        bits = np.random.PCG64(seeds[chain])
        if math.isnan(sampler.run(bits, surface.mode, surface.covariance, start, warmup, theta[chain])):
            raise InputError(
                "The chains found no point to start from. Check the priors and the fixed values."
            )

    in_threads(run, range(chains), threads)
    result = Draws(layout, theta, np.broadcast_to(-math.log(chains * draws), (chains, draws)), chained=True)
    # Conjugate parameters are drawn afresh given the others, so they mix at least as well.
    watched = [layout.names[place] for place in surface.walked] or list(layout.priors)
    rhat, ess = ({name: result.diagnosis(name)[i] for name in watched} for i in range(2))
    faults = []
    if not rhat[worst := max(rhat, key=rhat.__getitem__)] <= _MAX_RHAT:
        faults.append(f"R-hat is {rhat[worst]:.3f} for {worst}, and should be at most {_MAX_RHAT}")
    if not ess[worst := min(ess, key=ess.__getitem__)] >= ENOUGH:
        faults.append(
            f"the effective sample size is {ess[worst]:.0f} for {worst}, and should be at least {ENOUGH}"
        )
    doubt = f"The chains cannot be trusted: {'; '.join(faults)}. Take more draws and a longer warm-up."
    return result, doubt if faults else ""
