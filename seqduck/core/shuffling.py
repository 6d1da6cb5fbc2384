"""Control sequences: shuffles that keep k-mer counts, and draws from a Markov chain.

Both take sequences laid end to end as codes. A code from `standard` on (N, X, a stop) stays in its
place. Each sequence has a random stream of its own, which is the same on every machine.
"""

from typing import NamedTuple

import numpy as np

from seqduck.core.jit import inlined, kernel

# SplitMix64 (Steele et al. 2014).
_STEP, _FIRST_MIX, _SECOND_MIX = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
_FREE = -1


class _Graph(NamedTuple):
    """Scratch space. A vertex is a (k-1)-mer, named by its slot in `words`."""

    words: np.ndarray
    bounds: np.ndarray  # of each vertex's edges
    next_edge: np.ndarray
    in_tree: np.ndarray
    path: np.ndarray  # the vertex at each position
    edges: np.ndarray  # the vertex that each leads to


def random_streams(count: int, *seeds: int) -> np.ndarray:
    """A state for each of `count` sequences. More sequences leave the first states as they are."""
    return np.random.PCG64(list(seeds)).random_raw(count)


def shuffled(
    codes: np.ndarray, offsets: np.ndarray, k: int, standard: int, streams: np.ndarray
) -> np.ndarray:
    """Each sequence in a random order that keeps the count of every word up to `k` letters.

    Such an order is an Euler path through the de Bruijn graph (Altschul and Erickson 1985). All
    are equally likely, as the last exits form a uniform random tree (Kandel et al. 1996).
    """
    longest = int(np.diff(offsets).max(initial=0)) if k > 1 else 0
    slots = 4 * min(longest, standard ** (k - 1)) + 1
    place = np.int32 if max(longest, slots) < 2**31 else np.int64
    graph = _Graph(
        np.empty(slots, np.int64),
        np.empty(slots + 1, place),
        np.empty(slots, place),
        np.empty(slots, bool),
        np.empty(longest, place),
        np.empty(longest, place),
    )
    out = codes.copy()
    _shuffle_all(out, offsets, k, standard, streams.copy(), graph)
    return out


def drawn(
    codes: np.ndarray, offsets: np.ndarray, chain: np.ndarray, counts: np.ndarray,
    streams: np.ndarray,
) -> np.ndarray:  # fmt: skip
    """Bases drawn anew from a plain chain of `markov`, after a word drawn from its `counts`."""
    out, steps = codes.copy(), np.cumsum(np.exp(chain).reshape(-1, 4), axis=1)
    _draw_all(out, offsets, steps, np.cumsum(counts) / counts.sum(), streams.copy())
    return out


@inlined
def next_uniform(state: np.ndarray) -> float:
    """A number in [0, 1) from the stream whose state is `state[0]`."""
    state[0] += _STEP
    bits = (state[0] ^ state[0] >> np.uint64(30)) * _FIRST_MIX
    bits = (bits ^ bits >> np.uint64(27)) * _SECOND_MIX
    return float((bits ^ bits >> np.uint64(31)) >> np.uint64(11)) / 2.0**53


@inlined
def _permute(items: np.ndarray, first: int, end: int, state: np.ndarray) -> None:
    for last in range(end - 1, first, -1):
        other = first + int(next_uniform(state) * (last - first + 1))
        items[last], items[other] = items[other], items[last]


@inlined
def _build(codes: np.ndarray, k: int, standard: int, graph: _Graph) -> int:
    """Fill in the graph of one stretch. Returns the number of slots, which is a power of two."""
    words, bounds, next_edge, _, path, edges = graph
    vertex_words, steps, slots = standard ** (k - 1), len(codes) - k + 1, 1
    while slots < 2 * min(len(codes), vertex_words):
        slots *= 2
    words[:slots] = _FREE
    bounds[: slots + 1] = 0
    word, leading = 0, vertex_words // standard
    for position in range(len(codes)):
        if position >= k - 1:
            word -= leading * codes[position - k + 1]
        word = word * standard + codes[position]
        if position >= k - 2:
            slot = int(np.int64(np.uint64(word) * _STEP >> np.uint64(24))) & (slots - 1)
            while words[slot] != _FREE and words[slot] != word:
                slot = (slot + 1) & (slots - 1)
            words[slot], path[position - k + 2] = word, slot
    for step in range(steps):
        bounds[path[step] + 1] += 1
    for slot in range(slots):
        bounds[slot + 1] += bounds[slot]
        next_edge[slot] = bounds[slot]
    for step in range(steps):
        edges[next_edge[path[step]]] = path[step + 1]
        next_edge[path[step]] += 1
    return slots


@inlined
def _euler_path(codes: np.ndarray, k: int, standard: int, state: np.ndarray, graph: _Graph) -> None:
    words, bounds, next_edge, in_tree, path, edges = graph
    slots, root = _build(codes, k, standard, graph), path[len(codes) - k + 1]
    in_tree[:slots] = False
    in_tree[root] = True
    # Wilson's algorithm: random walks to the tree, whose loops are erased by being overwritten.
    for start in range(slots):
        if words[start] == _FREE:
            continue
        vertex = start
        while not in_tree[vertex]:
            exits = bounds[vertex + 1] - bounds[vertex]
            next_edge[vertex] = bounds[vertex] + int(next_uniform(state) * exits)
            vertex = edges[next_edge[vertex]]
        vertex = start
        while not in_tree[vertex]:
            in_tree[vertex] = True
            vertex = edges[next_edge[vertex]]
    for slot in range(slots):
        end = bounds[slot + 1]
        if words[slot] != _FREE and slot != root:
            end -= 1
            edges[end], edges[next_edge[slot]] = edges[next_edge[slot]], edges[end]
        _permute(edges, bounds[slot], end, state)
        next_edge[slot] = bounds[slot]
    vertex = path[0]
    for position in range(k - 1, len(codes)):
        next_edge[vertex] += 1
        vertex = edges[next_edge[vertex] - 1]
        codes[position] = words[vertex] % standard


@kernel
def _shuffle_all(
    codes: np.ndarray, offsets: np.ndarray, k: int, standard: int, streams: np.ndarray,
    graph: _Graph,
) -> None:  # fmt: skip
    for number in range(len(offsets) - 1):
        first, state = offsets[number], streams[number:]
        while first < offsets[number + 1]:
            end = first
            while end < offsets[number + 1] and codes[end] < standard:
                end += 1
            if k == 1:
                _permute(codes, first, end, state)
            elif end - first > k:
                _euler_path(codes[first:end], k, standard, state, graph)
            first = end + 1


@kernel
def _draw_all(
    codes: np.ndarray, offsets: np.ndarray, steps: np.ndarray, starts: np.ndarray,
    streams: np.ndarray,
) -> None:  # fmt: skip
    """`steps[context]` and `starts` are cumulative probabilities."""
    for number in range(len(offsets) - 1):
        state = streams[number:]
        context = np.searchsorted(starts, next_uniform(state)) & (len(steps) - 1)
        for position in range(offsets[number], offsets[number + 1]):
            if codes[position] < 4:
                chance, base = next_uniform(state), 0
                for lower in range(3):
                    base += chance >= steps[context, lower]
                codes[position], context = base, (context << 2 | base) & (len(steps) - 1)
