"""Branch and bound for a set of a limited size with the best (weight inside + bonus) / cost.

A set beats gain / cost if its surplus, cost x its gain - gain x its cost, is positive. An undecided vertex can add
at most its links to the chosen, half of those to the undecided, and its own terms. A branch ends if the best of those
cannot make the surplus positive. With whole terms that is exact, as long as the products stay below 2^52.
"""

import numpy as np

from densest.kernels.jit import Array, kernel, long_kernel


@long_kernel("bonus", 0)
def exhaust(
    matrix: Array, bonus: Array, costs: Array, least: int, most: int, gain: float, cost: float, close: float, work: int
) -> tuple[Array, bool]:
    """A mask of the best set above gain / cost, or of none, and whether the search was finished within `work` steps.

    `matrix` has every pair's weight. A surplus of up to `close` x the gain does not count.
    """
    count = len(bonus)
    # By depth: what each vertex would bring, its weight to the undecided, and the chosen set's gain, cost and size.
    brings, open_weight, totals = np.zeros((count + 1, count)), np.zeros((count + 1, count)), np.zeros((count + 1, 3))
    heaviest, hopes = np.zeros(count), np.empty(count)
    for u in range(count):
        brings[0, u] = bonus[u]
        for v in range(count):
            open_weight[0, u] += matrix[u, v]
            heaviest[u] = max(heaviest[u], matrix[u, v])
    order, is_taken, best = np.arange(count), np.zeros(count, np.bool_), np.zeros(count, np.bool_)

    depth = 0
    while work > 0:
        size, surplus = int(totals[depth, 2]), cost * totals[depth, 0] - gain * totals[depth, 1]
        if size >= least and surplus > close * abs(gain):
            gain, cost, surplus = totals[depth, 0], totals[depth, 1], 0.0
            for at in range(count):
                best[order[at]] = at < depth and is_taken[at]
        room, needed, first = min(most - size, count - depth), max(least - size, 1), depth
        for at in range(depth, count if room >= needed else depth):
            v = order[at]
            hopes[at] = cost * (brings[depth, v] + min(open_weight[depth, v], (room - 1) * heaviest[v]) / 2)
            hopes[at] -= gain * costs[v]
            first = at if hopes[at] > hopes[first] else first
        if room >= needed:
            surplus = _at_best(surplus, hopes[depth:], needed, room)
        work -= 4 * (count - depth) + 16

        if room >= needed and surplus > close * abs(gain):
            order[depth], order[first], is_taken[depth] = order[first], order[depth], True
        else:
            depth -= 1
            while depth >= 0 and not is_taken[depth]:
                depth -= 1
            if depth < 0:
                return best, True
            is_taken[depth] = False
        u, is_in = order[depth], is_taken[depth]
        totals[depth + 1, 0] = totals[depth, 0] + is_in * brings[depth, u]
        totals[depth + 1, 1] = totals[depth, 1] + is_in * costs[u]
        totals[depth + 1, 2] = totals[depth, 2] + is_in
        for v in order[depth + 1 :]:
            brings[depth + 1, v] = brings[depth, v] + is_in * matrix[u, v]
            open_weight[depth + 1, v] = max(open_weight[depth, v] - matrix[u, v], 0.0)
        depth += 1
    return best, False


@kernel
def _at_best(surplus: float, hopes: Array, needed: int, room: int) -> float:
    """The surplus with the `needed` highest hopes, and with further positive ones up to `room` in all."""
    for taken, hope in enumerate(np.sort(hopes)[::-1][:room]):
        surplus += hope if taken < needed else max(hope, 0.0)
    return surplus
