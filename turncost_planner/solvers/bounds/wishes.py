"""Solves equations modulo 2 that contradict each other, so that those left unmet weigh little.

One equation must hold, and the others are *wishes*, each that up to three unknowns add up to 0. Elimination grants the
heaviest first, which makes them a basis. A wish of the basis is then given up wherever that grants more than it weighs.
Rows are bit sets. Bit 0 is the right side, and the second half of a row says which of the basis's wishes it sums.
"""

from __future__ import annotations

import math

import numpy as np

from turncost_planner.kernels.compiling import Floats, Ints, helper, inlined, leaf
from turncost_planner.kernels.rng import Rng, uniform
from turncost_planner.solvers.bounds import tuning

# What elimination returns for an equation that does not join the basis.
_IMPLIED, _CONTRADICTED = -1, 0


@inlined
def flip(row: Ints, bit: int) -> None:
    row[bit >> 6] ^= 1 << (bit & 63)


@inlined
def has(row: Ints, bit: int) -> int:
    return int(row[bit >> 6] >> (bit & 63) & 1)


@helper
def empty_row(unknowns: int) -> Ints:
    return np.zeros(2 * ((unknowns + 63) >> 6), np.int64)


@helper
def grant(row: Ints, unknowns: int, wishes: Ints, weight: Floats, rng: Rng) -> bool:
    """Turn `row`, the equation that must hold, into a solution, unless the wishes that it denies weigh too much."""
    words = len(row) >> 1
    basis, gain, noisy = np.zeros((unknowns, len(row)), np.int64), np.zeros(unknowns), np.empty(len(weight))
    # For each wish outside the basis: the wishes of the basis that it sums, and what changing its fate would gain.
    sums, change, count, denied = np.empty((len(weight), words), np.int64), np.empty(len(weight)), 0, 0.0
    top = _eliminate(basis, row)
    if top <= 0:
        return False
    gain[top] = -math.inf
    for wish in range(len(weight)):
        noisy[wish] = weight[wish] * (tuning.WISH_NOISE * (2 * uniform(rng) - 1) - 1)
    for wish in np.argsort(noisy):
        row[:] = 0
        for unknown in wishes[wish]:
            if unknown:
                flip(row, unknown)
        top = _eliminate(basis, row)
        if top > 0:
            gain[top] = -weight[wish]
            continue
        for word in range(words):
            sums[count, word] = row[words + word]
        change[count], count = weight[wish] if top == _CONTRADICTED else -weight[wish], count + 1
        denied += weight[wish] * (top == _CONTRADICTED)
        if denied >= tuning.HOPELESSLY_DENIED:
            return False
    row[:] = 0
    if denied - _give_up(sums[:count], change, gain, row[words:]) >= tuning.MOST_DENIED:
        return False
    _substitute(basis, row)
    return True


@inlined
def _top_bit(word: int) -> int:
    top = 0
    for shift in (32, 16, 8, 4, 2, 1):
        top += shift * (word >> (top + shift) != 0)
    return top


@inlined
def _eliminate(basis: Ints, row: Ints) -> int:
    """Add an equation to the basis if it is independent of it, and return its place there."""
    words = len(row) >> 1
    for word in range(words - 1, -1, -1):
        while row[word]:
            top = 64 * word + _top_bit(row[word])
            if top == 0:
                return _CONTRADICTED
            if basis[top, word] == 0:
                flip(row, 64 * words + top)
                for index in range(len(row)):
                    basis[top, index] = row[index]
                return top
            for index in range(len(row)):
                row[index] ^= basis[top, index]
    return _IMPLIED


@inlined
def _add_at_bits(gain: Floats, sums: Ints, wish: int, amount: float) -> None:
    for index in range(sums.shape[1]):
        word = sums[wish, index]
        while word:
            bit = _top_bit(word)
            gain[64 * index + bit] += amount
            word ^= 1 << bit


@leaf
def _give_up(sums: Ints, change: Floats, gain: Floats, given_up: Ints) -> float:
    """Give up wishes of the basis, or take them back, for as long as that gains anything. Returns the whole gain.

    Each changes the fate of all the wishes whose sums hold it, so its own gain changes sign.
    """
    for wish in range(len(sums)):
        _add_at_bits(gain, sums, wish, change[wish])
    total = 0.0
    while True:
        best = 0
        for place in range(len(gain)):
            best = place if gain[place] > gain[best] else best
        gained = gain[best]
        if gained <= 1e-6:
            return total
        flip(given_up, best)
        for wish in range(len(sums)):
            if sums[wish, best >> 6] >> (best & 63) & 1:
                change[wish] = -change[wish]
                _add_at_bits(gain, sums, wish, 2 * change[wish])
        gain[best], total = -gained, total + gained


@leaf
def _substitute(basis: Ints, solution: Ints) -> None:
    """The solution's second half must hold the wishes given up, each of which changes the right sides that sum it."""
    solution[0] = 1
    for top in range(1, len(basis)):
        shared = 0
        for word in range(len(solution)):
            shared ^= basis[top, word] & solution[word]
        for shift in (32, 16, 8, 4, 2, 1):
            shared ^= shared >> shift
        if shared & 1:
            flip(solution, top)
