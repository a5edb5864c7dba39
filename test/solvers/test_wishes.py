"""Solving contradictory equations modulo 2, against trying every solution."""

import itertools

import numba
import numpy as np

from turncost_planner.kernels.rng import make_rng
from turncost_planner.solvers.bounds.tuning import MOST_DENIED
from turncost_planner.solvers.bounds.wishes import empty_row, flip, grant, has


@numba.njit
def solve(odd, unknowns, wishes, weight, rng):
    """Values for the unknowns, of which those in `odd` must have an odd sum. It is empty if none are found."""
    row = empty_row(unknowns)
    row[0] = 1
    for unknown in odd:
        flip(row, unknown)
    found = grant(row, unknowns, wishes, weight, rng)
    return np.array([has(row, unknown) * (unknown > 0) for unknown in range(unknowns * found)])


def denied(solutions, wishes, weight):
    return solutions[..., wishes].sum(axis=-1) % 2 @ weight


def test_a_heavy_wish_is_given_up_for_lighter_ones_that_weigh_more_together():
    # Unknown 1 is 1. One wish of 0.8 wants unknown 2 to be 1 too, and twelve of 0.08 want it to be 0.
    wishes, weight = np.array([(1, 2, 0)] + 12 * [(2, 0, 0)]), np.array([0.8] + 12 * [0.08])
    assert solve(np.array([1]), 3, wishes, weight, make_rng(0)).tolist() == [0, 1, 0]


def test_what_is_found_is_a_solution_and_mostly_the_best_one():
    random, rng, solvable, best_found = np.random.default_rng(0), make_rng(0), 0, 0
    every = np.array([(0, *values) for values in itertools.product((0, 1), repeat=9)])
    for _ in range(200):
        # The unknowns are spread over several words of a row.
        place, odd = np.append(0, np.sort(random.choice(np.arange(1, 200), 9, replace=False))), np.arange(1, 4)
        wishes = np.array([random.choice(10, 3, replace=False) for _ in range(20)])
        weight = random.uniform(0.02, 0.3, len(wishes))
        least = denied(every[every[:, odd].sum(axis=1) % 2 == 1], wishes, weight).min()
        solution = solve(place[odd], 200, place[wishes], weight, rng)
        solvable += least < MOST_DENIED
        if len(solution):
            assert solution[place[odd]].sum() % 2 == 1 and denied(solution, place[wishes], weight) < MOST_DENIED
            best_found += denied(solution, place[wishes], weight) < least + 1e-9
    assert solvable > 100 and best_found > 0.7 * solvable
