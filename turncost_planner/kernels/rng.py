"""Random numbers for kernels, from a state that the caller owns, so that a seed repeats on any thread."""

import math

import numpy as np
from numpy.typing import NDArray

from turncost_planner.kernels.compiling import inlined

Dice = NDArray[np.uint64]


def make_dice(*seeds: int) -> Dice:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64) | np.uint64(1)


@inlined
def uniform(dice: Dice) -> float:
    """In [0, 1), by xorshift."""
    state = dice[0]
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    dice[0] = state
    return np.int64(state >> np.uint64(11)) * 2.0**-53  # type: ignore[return-value]


@inlined
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)


@inlined
def allowed_rise(dice: Dice, temperature: float) -> float:
    """How much dearer a move may be and still pass the Metropolis test."""
    return -temperature * math.log(1.0 - uniform(dice))
