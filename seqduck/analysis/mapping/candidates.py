"""Every alignment worth weighing, for each read or pair of a batch."""

import numpy as np

from seqduck.analysis.mapping.alignment import (
    CONTIGUOUS,
    Aligner,
    align_chain,
    count_matches,
    hold_strand,
)
from seqduck.analysis.mapping.anchors import (
    ANCHOR_MASK,
    ENDS,
    MEMBERS,
    anchor_at,
    find_chains,
    query_of,
    strand_of,
    take_chain,
    target_of,
)
from seqduck.analysis.mapping.model import (
    MOST_DEVIATIONS,
    UNPAIRED,
    UNUSED,
    Candidates,
    Library,
    fragment_length,
    overlaps_mostly,
    preset_for,
)
from seqduck.core.aligner.extension import LENGTH, QUERY, TARGET
from seqduck.core.aligner.profile import Target
from seqduck.core.jit import inlined, kernel, routine
from seqduck.core.vectors import item, prefetch
from seqduck.index.seeds import PLACE_MASK, SEED_LETTERS, Seeds
from seqduck.index.text import last_at_most
from seqduck.inputs.reads import Batch
from seqduck.inputs.reference import Homes

_MOST_RESCUES = 16  # for each mate
_SHORTEST_RESCUE_MATCH = 8  # the exact match that a rescue is extended from
_SALT_LETTERS = 24


@inlined
def _is_on_path(runs: np.ndarray, candidate: np.record, row: int, column: int, lap: int) -> bool:
    for run in range(candidate.first_run, candidate.end_run):
        if row < runs[run, QUERY] + runs[run, LENGTH] and row + SEED_LETTERS > runs[run, QUERY]:
            apart = column - row - runs[run, TARGET] + runs[run, QUERY]
            if apart == 0 or (lap and apart % lap == 0):
                return True
    return False


@routine
def _keep(found: Candidates, first: int, count: int, length: int, lap: int) -> int:
    """Complete `candidates[count]` from its path, and return the new count.

    Of two that share their first or last diagonal, only the better stays.
    """
    new, runs = found.candidates[count], found.runs
    shift = runs[new.first_run, TARGET] // lap * lap if lap else 0
    for run in range(new.first_run, new.end_run):
        runs[run, TARGET] -= shift
    last = new.end_run - 1
    top, bottom = runs[new.first_run, QUERY], runs[last, QUERY] + runs[last, LENGTH]
    new.start, new.end = runs[new.first_run, TARGET], runs[last, TARGET] + runs[last, LENGTH]
    new.query_start = length - bottom if new.reverse else top
    new.query_end = new.query_start + bottom - top
    new.role, new.quality, new.fragment = UNUSED, 0, 0
    for number in range(first, count):
        old = found.candidates[number]
        if old.entry != new.entry or old.read != new.read or old.reverse != new.reverse:
            continue
        if overlaps_mostly(old, new.query_start, new.query_end) and (
            _is_on_path(runs, old, top, new.start, lap)
            or _is_on_path(runs, old, bottom - 1, new.end - 1, lap)
        ):
            old.chain_score = new.chain_score = max(old.chain_score, new.chain_score)
            if new.score > old.score:
                found.candidates[number] = new
            return count
    return count + 1


@routine
def _worth_aligning(
    found: Candidates, first: int, count: int, chain: np.ndarray, score: int, read: int,
    length: int, homes: Homes,
) -> bool:  # fmt: skip
    """Whether a chain is new, and either has a part of the read to itself or is a close rival."""
    preset, middle = preset_for(length), chain[len(chain) // 2]
    top, bottom = query_of(chain[0]), query_of(chain[len(chain) - 1]) + SEED_LETTERS
    start, end = (length - bottom, length - top) if strand_of(middle) else (top, bottom)
    entry = last_at_most(homes.starts, target_of(middle) >> 1)
    column, rivals = target_of(middle) - 2 * homes.starts[entry], 0
    for number in range(first, count):
        old = found.candidates[number]
        if overlaps_mostly(old, start, end):
            rivals += 1
            if 100 * score < preset.rival_percent * old.chain_score:
                return False
            if (
                old.entry == entry
                and old.reverse == strand_of(middle)
                and _is_on_path(found.runs, old, query_of(middle), column, homes.laps[entry])
            ):
                return False
    if rivals >= preset.most_rivals:
        found.passed_over[read] = max(found.passed_over[read], score)
    return rivals < preset.most_rivals


@inlined
def _lacks_partner(
    found: Candidates, first: int, count: int, number: int, laps: np.ndarray, library: Library
) -> bool:
    """Whether a candidate is near its read's best, and no candidate makes a proper pair with it."""
    one = found.candidates[number]
    for other_number in range(first, count):
        other = found.candidates[other_number]
        if other.read == one.read:
            if other.score > one.score + UNPAIRED:
                return False
        elif fragment_length(one, other, laps[one.entry], library):
            return False
    return True


@routine
def _scan_beside(
    query: np.ndarray, length: int, homes: Homes, partner: np.record, library: Library,
    anchors: np.ndarray,
) -> int:  # fmt: skip
    """Anchors on the two diagonals with the most matches where the mate should be; their count."""
    home, size = homes.starts[partner.entry], homes.lengths[partner.entry]
    lap, probe = homes.laps[partner.entry], min(length, CONTIGUOUS)
    reach = MOST_DEVIATIONS * library.spread
    shortest, longest = max(library.middle - reach, 1), library.middle + reach
    low = partner.end - longest if partner.reverse else partner.start + shortest - length
    high = low + longest - shortest
    low, high = (low, min(high, low + lap - 1)) if lap else (max(low, 0), min(high, size - probe))
    # Unrelated bases match one time in four, and a mate with a gap in its middle five in eight.
    best, second = (probe // 2, -1), (probe // 2, -1)
    for diagonal in range(low, high + 1):
        start = diagonal % lap if lap else diagonal
        matches = count_matches(query, homes.letters, home + start, probe)
        if matches > best[0]:
            best, second = (matches, start), best
        elif matches > second[0]:
            second = (matches, start)
    count = 0
    for _, start in (best, second):
        run, longest_run, row = 0, 0, 0
        for position in range(probe if start >= 0 else 0):
            same = item(query, position) == item(homes.letters, home + start + position)
            run = run + 1 if same else 0
            if run > longest_run:
                longest_run, row = run, position - run // 2
        if longest_run >= _SHORTEST_RESCUE_MATCH:
            column = (start + row) % lap if lap else start + row
            anchors[count] = anchor_at(1 - partner.reverse, 2 * home + column, row)
            count += 1
    return count


@inlined
def _prefetch_coming(seeds: Seeds, copies: np.ndarray, letters: np.ndarray, read: int) -> None:
    """The copies of the next read but one, and the text around a copy of the next."""
    if read + 2 < len(seeds.begins):
        for seed in range(seeds.begins[read + 2], seeds.ends[read + 2]):
            prefetch(copies, item(seeds.firsts, seed))
        for seed in range(seeds.begins[read + 1], seeds.ends[read + 1], 4):
            prefetch(letters, (item(copies, item(seeds.firsts, seed)) & PLACE_MASK) >> 1)


@kernel
def find_candidates(
    batch: Batch, seeds: Seeds, copies: np.ndarray, homes: Homes, library: Library,
    cells: np.ndarray, aligner: Aligner, found: Candidates,
) -> bool:  # fmt: skip
    """Fill `found`; False if it has too little room.

    A fragment's work comes in turns: one for the chains of each read, then one for each candidate
    that lacks a partner. Every turn yields chains, which one loop aligns.
    """
    count, run_count, members = 0, 0, cells[MEMBERS]
    for fragment in range(len(found.bounds) - 1):
        first = own_first = seeded = count
        turn, rescues = 0, 0
        while turn < library.mates or (library.mates == 2 and first + turn - 2 < seeded):
            is_rescue, number = turn >= library.mates, first + turn - 2
            read = (
                found.candidates[number].read ^ 1 if is_rescue else fragment * library.mates + turn
            )
            turn += 1
            codes = batch.codes[batch.offsets[read] : batch.offsets[read + 1]]
            length, preset = len(codes), preset_for(len(codes))
            if is_rescue:
                partner = found.candidates[number]
                if number > first and found.candidates[number - 1].read != partner.read:
                    rescues = 0
                if length < SEED_LETTERS or rescues == _MOST_RESCUES:
                    continue
                if not _lacks_partner(found, first, count, number, homes.laps, library):
                    continue
                rescues += 1
                hold_strand(aligner, batch, read, 1 - partner.reverse)
                chains = _scan_beside(aligner.query, length, homes, partner, library, members)
            else:
                own_first, salt = count, 0
                for position in range(min(length, _SALT_LETTERS)):
                    salt = salt * 5 + item(codes, position)
                _prefetch_coming(seeds, copies, homes.letters, read)
                chains, found.skipped[read] = find_chains(
                    seeds, copies, homes, read, batch.offsets[read], length, salt, cells
                )
            for rank in range(chains - 1, -1, -1):
                chain, score = members[rank : rank + 1], 0
                if not is_rescue:
                    start, score = take_chain(cells, cells[ENDS, rank] & ANCHOR_MASK)
                    chain = members[start : len(members) if score >= preset.least_chain else start]
                while len(chain) and (
                    is_rescue
                    or _worth_aligning(found, own_first, count, chain, score, read, length, homes)
                ):
                    if count == len(found.candidates) or run_count + 2 * length > len(found.runs):
                        return False
                    new = found.candidates[count]
                    entry = last_at_most(homes.starts, target_of(chain[0]) >> 1)
                    lap = homes.laps[entry]
                    target = Target(homes.letters, homes.starts[entry], homes.lengths[entry], lap)
                    new.read, new.entry, new.reverse = read, entry, strand_of(chain[0])
                    hold_strand(aligner, batch, read, new.reverse)
                    end_run, new.score, used = align_chain(
                        aligner, length, target, chain, found.runs, run_count
                    )
                    new.first_run, new.end_run = run_count, end_run
                    new.chain_score = score * used // len(chain)
                    if new.score >= preset.least_score:
                        count, run_count = _keep(found, first, count, length, lap), end_run
                    chain, score = chain[used:], score - score * used // len(chain)
            seeded = seeded if is_rescue else count
        found.bounds[fragment + 1] = count
    return True
