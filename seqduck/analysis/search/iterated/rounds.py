"""Searching with profiles, each built from the hits of the round before, as PSI-BLAST does."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from seqduck.analysis.search.engine import Amend, Engine
from seqduck.analysis.search.iterated.profile_files import SavedProfiles
from seqduck.analysis.search.iterated.profiles import ABSENT, AlignedRows, Profiles, profile_of
from seqduck.analysis.search.stages.caveats import Caveat, Caveats
from seqduck.analysis.search.stages.plan import Plan
from seqduck.analysis.search.stages.queries import MOST_PROFILE_ROWS, SHORT_QUERY, query_block
from seqduck.analysis.search.stages.rows import as_hits, rank
from seqduck.core.alphabets import STANDARD_RESIDUES, is_nucleic
from seqduck.core.errors import InputError, UsageError
from seqduck.core.parallel import split_by_weight
from seqduck.core.report import progress
from seqduck.core.sequences import SequenceSet
from seqduck.index.selection import Selection

# Bounds the memory of a query's stack.
_MOST_STACKED_LETTERS = 1 << 28


def check_queries(queries: SequenceSet, what: str) -> None:
    if is_nucleic(queries.alphabet):
        raise UsageError(
            f"{what} needs a protein query, but this one is {queries.alphabet}",
            "translate it with `seqduck get --translate`, or say --query-alphabet protein",
        )
    if queries.lengths.max() > MOST_PROFILE_ROWS:
        raise InputError(
            f"query {queries.names[queries.lengths.argmax()]!r} is longer than the "
            f"{MOST_PROFILE_ROWS:,} residues that a profile can have",
            "search with a part of it",
        )


class Rounds:
    """A query's rows are those of its last round; `keep_profiles` is needed for `saved`."""

    def __init__(
        self, plan: Plan, targets: Sequence[Selection], iterations: int, inclusion: float, *,
        keep_profiles: bool,
    ) -> None:  # fmt: skip
        self._plan, self._iterations, self._inclusion = plan, iterations, inclusion
        # The user's limits shape the last round's rows, and never a profile.
        self.engine = Engine(replace(plan, evalue=max(plan.weakest_evalue, inclusion)), targets)
        self._unlimited = replace(
            plan, evalue=inclusion, max_hits=0, max_rows_per_pair=0, min_identity=0, min_coverage=0
        )
        self._keep_profiles = keep_profiles
        self._profiles: list[np.ndarray] = []

    def hits(
        self, queries: SequenceSet, given: Profiles | None, amend: Amend | None
    ) -> Iterator[pa.Table]:
        """Batches of rows of `hits`, in the order of the queries."""
        names, weights = pa.array(queries.names, pa.string()), queries.lengths + SHORT_QUERY
        with progress("searching", weights.sum()) as advance:
            for first, end in self.engine.blocks(weights):
                for low, high in split_by_weight(weights[first:end], MOST_PROFILE_ROWS):
                    numbers = np.arange(first + low, first + high)
                    rows = pa.concat_tables(self._converge(queries, numbers, given, amend))
                    order = np.argsort(rows["query_number"].to_numpy(), kind="stable")
                    yield as_hits(rows.take(order), names)
                    advance(weights[numbers].sum())

    def saved(self, queries: SequenceSet) -> SavedProfiles:
        scores, plan = np.concatenate(self._profiles)[:, :STANDARD_RESIDUES], self._plan
        return SavedProfiles(queries, scores, plan.scoring.name, plan.gumbel.ungapped_lambda)

    def _converge(
        self, queries: SequenceSet, numbers: np.ndarray, given: Profiles | None, amend: Amend | None
    ) -> Iterator[pa.Table]:
        """For each round, the rows of the queries that end with it."""
        plan, own = self._plan, queries.take(numbers)
        codes = dict(zip(numbers, np.split(own.codes(), own.offsets[1:-1]), strict=True))
        scores = {
            each: given.scores[each] if given else plan.scoring.scores[codes[each]]
            for each in numbers
        }
        known = {each: np.empty(0, np.int64) for each in numbers}
        for iteration in range(1, self._iterations + 1):
            tables = [scores[each] for each in numbers] if given or iteration > 1 else None
            block = query_block(queries.take(numbers), 0, len(numbers), plan, profiles=tables)
            block.numbers = numbers
            found, going_on = self.engine.placed(block, lambda _: None), []
            for number, targets, stack in self._included(found, codes):
                if np.isin(targets, known[number]).all():
                    continue
                if iteration == self._iterations:
                    self.engine.caveats.add(Caveat.UNCONVERGED, [number])
                    continue
                head = given.alignment if given else None
                stack = np.concatenate([codes[number][None] if head is None else head, stack])
                scores[number] = profile_of(stack, plan.scoring, plan.gumbel.ungapped_lambda)
                known[number] = targets
                going_on.append(number)
            ended = np.isin(found["query_number"].to_numpy(), going_on, invert=True)
            rows = rank(found.filter(ended), plan, self.engine.caveats)
            rows = rows.append_column("iteration", pa.repeat(iteration, rows.num_rows))
            yield amend(block, rows) if amend else rows
            if not going_on:
                break
            numbers = np.array(going_on)
        if self._keep_profiles:
            self._profiles += scores.values()

    def _included(
        self, found: pa.Table, codes: dict[int, np.ndarray]
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For each query with hits that could teach it something: their targets and their stack."""
        strong = found.filter(found["evalue"].to_numpy() <= self._inclusion)
        if self._iterations == 1 or not strong.num_rows:
            return
        rows = rank(strong, self._unlimited, Caveats())
        aligned = AlignedRows(rows, self.engine.targets)
        targets = rows["target"].to_numpy()
        numbers, firsts, counts = np.unique(
            rows["query_number"].to_numpy(), return_index=True, return_counts=True
        )
        for number, first, count in zip(numbers, firsts, counts, strict=True):
            query = codes[number]
            end = first + min(count, _MOST_STACKED_LETTERS // len(query))
            stack = aligned.stack(first, end, len(query))
            differs = ((stack != query) & (stack != ABSENT)).any(axis=1)
            if differs.any():
                yield number, targets[first:end][differs], stack[differs]
