"""The most suspicious blocks of a two-sided graph.

Candidates come from the density decomposition, with links discounted by their ends' popularity, and from vertices
that share unpopular neighbours. Each settles into its likeliest members. The order is a judgement, and is not proved.

Chance links u and v at the rate degree(u) x degree(v) / all links. Camouflage raises the degrees, but only the
logarithm of that enters the evidence.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from densest import machine
from densest.graph.csr import Rows
from densest.graph.edges import Edges
from densest.graph.slices import dealt, in_parallel
from densest.kernels import rings as kernels
from densest.kernels.csr import row_sums
from densest.kernels.jit import Array
from densest.kernels.rings import ACTIVITY, FRINGE, HEAVIEST, INSIDE, LINKS_INSIDE, SIZE, SPREAD, Model
from densest.solvers import decomposition
from densest.solvers.problem import Problem

NO_PRIORS, ALL_ELIGIBLE, _NO_BLOCKS = np.empty(0), np.empty(0, np.bool_), np.empty(0, np.int64)
# A link is divided by its ends' degrees to these powers: one that suits square and wide blocks, one for tall ones.
_DISCOUNTS = ((0.1, 0.3), (0.35, 0.1))
_FINEST_WEIGHT = 1 << 14
_PIECES = 40
# The seeds' search reads at most this many arcs for each link, and these besides.
_ARCS_PER_LINK, _SPARE_ARCS = 300, 300_000_000
# Up to this many pairs, a larger block ranks higher for the same evidence per member.
_AMPLE_PAIRS = 200 * 200
# A block stands out only with this many times the links of chance. The rate is too low for the rest where it says
# that two hubs are linked several times, and on a vast block that small error would look like evidence.
_LEAST_LIFT = 2.0


@dataclass(frozen=True)
class Wanted:
    """How many blocks, and the limits on each of their sides."""

    top: int
    min_size: int = 2
    max_size: int = 1 << 62


class Ring(NamedTuple):
    """`members` ascend, and `inside` has their links by position. `activity` has their degrees in the whole graph.

    `expected` is the weight that chance would put inside, and `member_expected` each member's part of it.
    """

    members: Array
    inside: Edges
    activity: Array
    expected: float
    member_expected: Array
    score: float
    stands_out: bool


def model_of(rows: Rows, left_count: int, priors: Array = NO_PRIORS) -> Model:
    """For a whole graph."""
    degrees = rows.degrees if len(rows.weights) else rows.neighbor_counts().astype(np.float64)
    sizes = [int(np.count_nonzero(side)) for side in np.split(degrees, [left_count])]
    links = int(np.count_nonzero(rows.weights)) // 2 if len(rows.weights) else rows.edge_count
    return model_within(rows, left_count, degrees, float(degrees[:left_count].sum()), links, sizes, priors)


def model_within(
    rows: Rows, left_count: int, degrees: Array, weight: float, links: float, side_sizes: list[int], priors: Array
) -> Model:
    """For the rows of a part of a graph, which has those degrees, that weight and links in all, and those sides."""
    unit = weight / links if weight else 1.0
    link_counts = row_sums(rows.offsets, np.sign(rows.weights)) if len(rows.weights) else np.empty(0)
    return Model(
        rows.offsets, rows.neighbors, rows.weights, degrees / unit, priors, ALL_ELIGIBLE, unit, float(links),
        left_count, np.array(side_sizes, np.int64), Wanted.max_size, link_counts,
    )  # fmt: skip


def find(rows: Rows, model: Model, wanted: Wanted) -> list[Ring]:
    return best_of(rows, model, candidates(rows, model, wanted), wanted)


def candidates(rows: Rows, model: Model, wanted: Wanted) -> list[Array]:
    model = model._replace(most=wanted.max_size)
    seeds = _seeds(rows, model)
    searches = [partial(_from_seeds, seeds, model, _ARCS_PER_LINK * rows.edge_count + _SPARE_ARCS)]
    searches.append(partial(_from_levels, rows, model))
    return [block for found in in_parallel(lambda search: search(), searches) for block in found]


def settled(model: Model, blocks: list[Array]) -> list[Array]:
    scratch = np.zeros((len(model.activity), 2))
    return [kernels.settle(block, model, _NO_BLOCKS, scratch)[0] for block in blocks]


def best_of(rows: Rows, model: Model, blocks: list[Array], wanted: Wanted) -> list[Ring]:
    """Best first, without near copies. Those that stand out come before the rest."""
    found = [described(rows, model, block) for block in islice(_distinct_best(rows, model, blocks, wanted), wanted.top)]
    return sorted(found, key=lambda ring: (not ring.stands_out, -ring.score))


def described(rows: Rows, model: Model, members: Array) -> Ring:
    """The figures of any ascending members."""
    (score,), (stands_out,) = _judged(model, [members])
    activity = model.activity[members] * model.unit
    left, right = np.split(activity, [members.searchsorted(model.left_count)])
    total = model.total * model.unit
    expected = np.append(left * (right.sum() / total), right * (left.sum() / total))
    inside = rows.among(members)
    return Ring(members, inside, activity, float(expected[: len(left)].sum()), expected, float(score), bool(stands_out))


def _seeds(rows: Rows, model: Model) -> Array:
    """The vertices that share surprisingly many neighbours with others, the most promising first."""
    seeds = np.flatnonzero(rows.neighbor_counts() >= 2)
    promise = partial(_promise, model)
    surprise = np.concatenate([np.empty(0), *in_parallel(promise, dealt(seeds, 4 * machine.cores()))])  # type: ignore[arg-type]
    return seeds[np.argsort(-surprise, kind="stable")[: np.count_nonzero(surprise)]]


def _promise(model: Model, seeds: Array) -> Array:
    return kernels.promise(seeds, model, np.zeros((len(model.activity), 2)))


def _from_seeds(seeds: Array, model: Model, arcs: int) -> list[Array]:
    offsets, members = kernels.from_seeds(seeds, model, arcs, np.zeros((len(model.activity), 2)))
    return [members[start:end] for start, end in pairwise(offsets.tolist())]


def _from_levels(rows: Rows, model: Model) -> list[Array]:
    """The best pieces of the levels, settled. One that falls apart stays as it is, so that even chance has a block."""
    vertices, edges = _without_leaves(np.arange(rows.vertex_count), rows.among(np.arange(rows.vertex_count)))
    is_left, blocks = vertices < model.left_count, []
    for powers in _DISCOUNTS if edges.size else ():
        discount = model.activity[vertices] ** -np.where(is_left, *powers)
        weights = discount[edges.tails] * discount[edges.heads]
        weights *= edges.weights / model.unit if len(edges.weights) else 1.0
        unit = _FINEST_WEIGHT / weights.max()
        bonus = np.round(model.priors[vertices] * discount**2 * unit) if len(model.priors) else None
        pieces = decomposition.pieces(Problem.state(edges._replace(weights=np.ceil(weights * unit)), bonus))
        several = np.flatnonzero(np.diff(pieces.offsets) >= 4).tolist()
        found = [vertices[pieces.vertices[pieces.offsets[at] : pieces.offsets[at + 1]]] for at in several]
        blocks += [found[at] for at in np.argsort(-_judged(model, found)[0], kind="stable")[:_PIECES]]
    return [new if len(new) else old for old, new in zip(blocks, settled(model, blocks), strict=True)]


def _without_leaves(vertices: Array, edges: Edges, rounds: int = 4) -> tuple[Array, Edges]:
    """Drop links without weight, and for some rounds the vertices with fewer than two links."""
    edges = edges.take(np.flatnonzero(edges.weights)) if len(edges.weights) else edges
    for _ in range(rounds):
        if (keep := Edges(*edges[:3]).degrees() >= 2).all():
            break
        vertices, edges = vertices[keep], edges.among(keep)
    return vertices, edges


def _judged(model: Model, blocks: list[Array]) -> tuple[Array, Array]:
    """Each block's score, and whether it stands out.

    The evidence is the log-likelihood ratio of its links against chance, less what it takes to name its members.
    By Chernoff's bound and the union bound, chance seldom gives any block at all with evidence above 0.
    """
    offsets = np.cumsum([0, *map(len, blocks)])
    members = np.concatenate([_NO_BLOCKS, *blocks])
    figures = kernels.measure(members, offsets, model, np.zeros((len(model.activity), 2)))
    inside, sizes = figures[:, INSIDE], figures[:, SIZE : SIZE + 2]
    with np.errstate(all="ignore"):
        expected = figures[:, ACTIVITY] * figures[:, ACTIVITY + 1] / model.total
        lift = np.log(inside / expected).clip(0)
        surprise = (inside * lift - inside + expected) * (lift > 0)
        naming = (sizes * (1 + np.log(np.maximum(model.side_sizes / sizes, 1))) + 2 * np.log(sizes)).sum(axis=1)
        # One heavy link is one event, whatever it weighs.
        given_degrees = _surprise_given_degrees(inside, figures[:, ACTIVITY], figures[:, ACTIVITY + 1], model.total)
        stands_out = given_degrees / np.maximum(figures[:, HEAVIEST], 1) > naming
        if len(model.link_counts):
            stands_out |= _surprise_of_links(model, members, offsets, figures[:, LINKS_INSIDE]) > naming
        stands_out &= inside >= _LEAST_LIFT * expected

        priors = _block_sums(model.priors[members], offsets) if len(model.priors) else 0
        pairs = sizes.prod(axis=1)
        scores = (surprise - naming + priors * np.maximum(lift, 1)) / np.sqrt(pairs)
        # A ring has a sharp edge, and members that are alike. An honest cluster fades out, and has its regulars.
        sharpness = inside / (inside + figures[:, FRINGE])
        likeness = np.minimum(pairs, _AMPLE_PAIRS) ** (1 / 6) * sharpness**2 / (1 + 2 * figures[:, SPREAD:].sum(axis=1))
        scores = np.where(scores > 0, scores * likeness, scores)
    return np.where(np.isfinite(scores), scores, -np.finfo(np.float64).max), stands_out & (sizes.min(axis=1) >= 2)


def _block_sums(values: Array, offsets: Array) -> Array:
    return np.diff(np.append(0, values.cumsum())[offsets])


def _surprise_of_links(model: Model, members: Array, offsets: Array, inside: Array) -> Array:
    """As if there were no weights, since one large amount in a block must not hide who is linked to whom."""
    counts = model.link_counts[members]
    is_left = members < model.left_count
    left, right = _block_sums(counts * is_left, offsets), _block_sums(counts * ~is_left, offsets)
    is_lifted = inside >= _LEAST_LIFT * left * right / model.total
    return np.where(is_lifted, _surprise_given_degrees(inside, left, right, model.total), 0.0)


def _surprise_given_degrees(inside: Array, left: Array, right: Array, total: float) -> Array:
    """The log-likelihood ratio of the 2 x 2 table of all links, by whether each end is a member.

    A shuffle keeps every degree, so it also counts that the members have few links elsewhere.
    """
    seen = np.array([inside, left - inside, right - inside, total - left - right + inside])
    by_chance = np.array(
        [left * right, left * (total - right), (total - left) * right, (total - left) * (total - right)]
    )
    return np.where((seen > 0) & (by_chance > 0), seen * np.log(seen * total / by_chance), 0.0).sum(axis=0)


def _distinct_best(rows: Rows, model: Model, blocks: list[Array], wanted: Wanted) -> Iterator[Array]:
    """The blocks of the wanted size, best first, without near copies of better ones."""
    scores, stands_out = _judged(model, blocks)
    taken: list[list[set[int]]] = []
    for at in np.lexsort((-scores, ~stands_out)).tolist():
        if not 2 * wanted.min_size <= len(blocks[at]) <= 2 * wanted.max_size:
            continue
        members = np.sort(blocks[at])
        members = _without_leaves(members, rows.among(members), len(members))[0]
        sides = [set(side.tolist()) for side in np.split(members, [members.searchsorted(model.left_count)])]
        fits = all(wanted.min_size <= len(side) <= wanted.max_size for side in sides)
        if fits and not any(_are_near_copies(sides, other) for other in taken):
            taken.append(sides)
            yield members


def _are_near_copies(first: list[set[int]], second: list[set[int]]) -> bool:
    """On average over the two sides, the smaller has half of its members in the larger."""
    left, right = (len(one & other) / min(len(one), len(other)) for one, other in zip(first, second, strict=True))
    return left * right >= 0.25
