"""Random numbers for kernels, from a state that the caller owns, so that a seed repeats on any thread."""

import math

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import inlined

Rng = NDArray[np.uint64]


def make_rng(*seeds: int) -> Rng:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64) | np.uint64(1)


@inlined
def uniform(rng: Rng) -> float:
    """A random number in [0, 1), by xorshift."""
    state = rng[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    rng[0] = state
    return np.int64(state >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@inlined
def below(rng: Rng, count: int) -> int:
    return int(uniform(rng) * count)


@inlined
def allowed_rise(rng: Rng, temperature: float) -> float:
    """How much dearer a move may be and still pass the Metropolis test."""
    return -temperature * math.log(1.0 - uniform(rng))
