"""Rings in a graph too large to search whole: narrow it, search that, and settle the best on their true rows."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from densest import progress
from densest.graph.build import build, distinct
from densest.graph.csr import Rows
from densest.graph.labels import Labels
from densest.kernels.jit import Array
from densest.kernels.rings import Model
from densest.passes import narrowing
from densest.passes.blocks import probe_size
from densest.passes.graph import PassGraph
from densest.passes.peel import Stage, peel
from densest.passes.sketch import Filter, Sketch
from densest.passes.terms import KeyedTerms
from densest.passes.totals import Totals, degrees_of
from densest.solvers import fraudar, rings
from densest.solvers.ratio import Solution
from densest.solvers.rings import NO_PRIORS, Ring, Wanted

_NARROWED_ROWS, _FETCHED_ROWS = 2_000_000, 4_000_000
_MOST_PEELS = 3


def find(graph: PassGraph, wanted: Wanted, priors: KeyedTerms) -> tuple[list[Ring], Labels | None]:
    counts = narrowing.sharpened(graph)
    totals = Totals.of(graph)
    room = min(graph.budget, _FETCHED_ROWS)
    leads = list(_affordable(_leads(graph, counts, totals, wanted), counts, room))
    if not leads:
        return [], None
    fetched = _with_slots(counts, leads)
    rows, labels, keys, model = _fetch(graph, fetched, counts, totals, priors, wanted)
    slots = counts.slots.of(keys)
    is_right = np.arange(len(keys)) >= model.left_count
    starts = [np.flatnonzero(np.isin(2 * slots + is_right, lead)) for lead in leads]
    blocks = [keys[block] for block in rings.settled(model, starts)]

    # Those who joined have only their links to the first members here, so their rows are fetched too.
    joined = [2 * counts.slots.of(block) for block in blocks]
    fetched = _with_slots(counts, list(_affordable(joined, counts, room)))
    if not fetched.count:
        return [], None
    rows, labels, keys, model = _fetch(graph, fetched, counts, totals, priors, wanted)
    model = model._replace(eligible=fetched.holds(keys))
    starts = [np.flatnonzero(np.isin(keys, block) & model.eligible) for block in blocks]
    return rings.best_of(rows, model, rings.settled(model, starts), wanted), labels


def _leads(graph: PassGraph, counts: Sketch, totals: Totals, wanted: Wanted) -> list[Array]:
    """Blocks of the narrowed graph, best first. A member is twice its slot, plus its side."""
    chunks = narrowing.narrowed(graph, counts, min(graph.budget, _NARROWED_ROWS))
    if not chunks:
        return []
    with progress.phase("search for rings"):
        rows, labels, _ = build(chunks, sided=True)
        slots = np.concatenate([space.ids for space in labels.spaces])
        degrees = np.maximum(counts.degrees[slots] * (totals.links / graph.edges.rows), rows.neighbor_counts())
        left_count = len(labels.left)
        model = rings.model_within(rows, left_count, degrees, totals.links, totals.links, totals.side_sizes, NO_PRIORS)
        found = rings.find(rows, model, Wanted(3 * wanted.top + 30, max_size=wanted.max_size))
    return [2 * slots[ring.members] + (ring.members >= left_count) for ring in found]


def _affordable(leads: list[Array], counts: Sketch, room: float) -> Iterator[Array]:
    """Those whose rows fit, taking each in turn."""
    for lead in leads:
        if (size := float(counts.degrees[lead >> 1].sum())) <= room:
            room -= size
            yield lead


def _with_slots(counts: Sketch, leads: list[Array]) -> Filter:
    chosen = np.zeros(counts.slots.size, np.bool_)
    chosen[distinct(leads) >> 1] = True
    return Filter.of_slots(counts.slots, chosen)


def _fetch(
    graph: PassGraph, whole: Filter, counts: Sketch, totals: Totals, priors: KeyedTerms, wanted: Wanted
) -> tuple[Rows, Labels, Array, Model]:
    """The rows of some vertices. Their degrees are then true, and their neighbours' are the sketch's."""
    rows, labels, keys = graph.build(graph.edges.pick("fetch the candidates", whole.touching))
    guessed = (graph.sketch if graph.edges.weighted else counts).degrees_of(keys)
    guessed *= 1.0 if graph.edges.weighted else totals.links / graph.edges.rows
    degrees = np.where(whole.holds(keys), degrees_of(rows), np.maximum(guessed, degrees_of(rows)))
    own = priors.of(keys) if len(priors.keys) else NO_PRIORS
    model = rings.model_within(rows, len(labels.left), degrees, *totals, own)
    return rows, labels, keys, model._replace(most=wanted.max_size)


def fraudar_blocks(
    graph: PassGraph, count: int, values: KeyedTerms
) -> tuple[list[tuple[Ring, Solution]], Labels | None]:
    """A probe shows how far peeling may go. If the rest does not fit, the bounds allow for what was peeled."""
    weighted, most_value = graph.edges.weighted, float(values.numbers.max(initial=0)) * graph.scale
    totals, true_degrees = Totals.of(graph), graph.true_degrees(graph.stage())

    def solve(stage: Stage) -> tuple[list[tuple[Ring, Solution]], Labels | None]:
        if not stage.fits or not stage.rows:
            return [], None
        rows, labels, keys = graph.build(stage.edges.collect("collect"))
        true_degrees.learn(keys)
        at = true_degrees.keys.searchsorted(keys)
        model = rings.model_within(rows, len(labels.left), true_degrees.degrees[at], *totals, NO_PRIORS)
        if weighted:  # These rows are only those of the core.
            model = model._replace(link_counts=true_degrees.counts[at].astype(np.float64))
        with progress.phase("solve"):
            found = fraudar.blocks(
                rows.among(np.arange(len(keys))), true_degrees.counts[at], values.of(keys) * graph.scale
            )
            return [(rings.described(rows, model, one.members), one) for one in islice(found, count)], labels

    stage = graph.stage().deepest(probe_size(graph.edges.rows, 0.85 * graph.budget))
    found, labels = solve(stage)
    for _ in range(_MOST_PEELS):
        lowest = min(float(solution.ratio) for _, solution in found) if len(found) == count else 0.0
        if (level := fraudar.degree_for(lowest - most_value, weighted)) >= stage.level:
            break
        wider = peel(graph.stage(), level)
        stage = wider.deepest(0.85 * graph.budget)
        found, labels = solve(stage)
        if stage is not wider:
            break
    beyond = fraudar.most_for_degree(stage.level, weighted) + most_value if stage.level else 0.0
    return [(ring, one._replace(upper_bound=max(one.upper_bound, beyond))) for ring, one in found], labels
