"""From the options and the parts to the rows of the alignment."""

from typing import NamedTuple

import numpy as np

from seqduck.analysis.msa import limits
from seqduck.analysis.msa.adding import add_each, profile_of
from seqduck.analysis.msa.anchors import check_pieces
from seqduck.analysis.msa.inputs import Part
from seqduck.analysis.msa.kmers import on_other_strand
from seqduck.analysis.msa.layout import grid_of
from seqduck.analysis.msa.model import scored
from seqduck.analysis.msa.posteriors import align_profiles
from seqduck.analysis.msa.progressive import align_progressive
from seqduck.analysis.msa.scoring import PairScores, model_of
from seqduck.core.report import counted, listed, note
from seqduck.core.scoring import Scoring


class Settings(NamedTuple):
    method: str
    guide: str
    adjust_direction: bool
    scoring: Scoring
    is_scoring_given: bool  # by the user, in place of the default method's own model
    threads: int


def aligned(parts: list[Part], options: Settings) -> tuple[list[Part], np.ndarray]:
    """The parts, reverse-complemented where asked, and their rows in ASCII."""
    first, width, scoring = parts[0], 0, options.scoring
    if first.columns is not None and len(parts) == 1:
        return parts, grid_of(first.letters, first.columns, first.width)
    limits.check(options.method, options.guide, [part.letters for part in parts], scoring.gap_open)
    if scoring.nucleic:
        parts = [*parts[:-1], _on_one_strand(parts, options.adjust_direction)]
    if len(parts) == 1:
        columns = _from_scratch(parts[0].codes, options)
    else:
        columns, width = _added(parts[0], parts[1], options)
    width = max(width, *(int(each[-1]) + 1 for each in columns if len(each)))
    return parts, grid_of([each for part in parts for each in part.letters], columns, width)


def _on_one_strand(parts: list[Part], adjust: bool) -> Part:
    *fixed, part = parts
    before = fixed[0].codes if fixed else []
    flipped = on_other_strand(before + part.codes, len(before))[len(before) :]
    if part.columns is not None:  # an alignment is reverse-complemented as a whole
        flipped[:] = flipped.mean() > 0.5
    if not flipped.any():
        return part
    which = listed([part.names[row] for row in np.flatnonzero(flipped)])
    count = counted(int(flipped.sum()), "sequence")
    if not adjust:
        note(f"{count} may be on the other strand ({which}); see --adjust-direction")
        return part
    note(f"reverse-complemented {count}: {which}")
    return part.with_reversed(flipped.tolist())


def _from_scratch(sequences: list[np.ndarray], options: Settings) -> list[np.ndarray]:
    filled, threads = [codes for codes in sequences if len(codes)], options.threads
    if len(filled) == 1:
        found = [np.arange(len(filled[0]))]
    elif options.method == "star":
        from seqduck.analysis.msa.star import align_star

        found = align_star(filled, PairScores.of(options.scoring), threads)
    elif options.method == "exact":
        from seqduck.analysis.msa.exact import align_exact

        found = align_exact(filled, PairScores.of(options.scoring))
    else:
        model = model_of(options.scoring, options.is_scoring_given)
        check_pieces(filled, model.nucleic)
        found = align_progressive(filled, model, options.guide == "pairwise", threads)
    each = iter(found)
    return [next(each) if len(codes) else np.arange(0) for codes in sequences]


def _added(base: Part, new: Part, options: Settings) -> tuple[list[np.ndarray], int]:
    assert base.columns is not None
    model = model_of(options.scoring, options.is_scoring_given)
    check_pieces([max(base.codes, key=len), *new.codes], model.nucleic)
    ours = profile_of(base.codes, base.columns, base.width, model.nucleic)
    if new.columns is None:
        places, added = add_each(ours, new.codes, model, options.threads)
    else:
        theirs = profile_of(new.codes, new.columns, new.width, model.nucleic)
        places, own = align_profiles(scored(ours, model), scored(theirs, model))
        added = [own[each] for each in new.columns]
    return [*(places[each] for each in base.columns), *added], int(places[-1]) + 1
