"""From the options and the alphabets to a plan and the indexed targets."""

from seqduck.analysis.search.options import SearchOptions
from seqduck.analysis.search.stages.levels import DNA_LEVELS, PROTEIN_LEVELS, blat_level
from seqduck.analysis.search.stages.plan import Plan
from seqduck.core.alphabets import Alphabet, is_nucleic
from seqduck.core.errors import UsageError
from seqduck.core.scoring import Scoring, dna_scoring, named_scoring
from seqduck.core.statistics import gumbel_of
from seqduck.index.indexed import indexed_sequences
from seqduck.index.layout import SIX_FRAMES
from seqduck.index.segment import OWN_CODES
from seqduck.index.selection import Selection, select
from seqduck.inputs.matrices import matrix_scoring
from seqduck.store.database import Store
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source


def check_alphabets(options: SearchOptions, query: Alphabet, target: Alphabet) -> None:
    """Refuse every option that would otherwise be ignored."""
    dna_query, dna_target = is_nucleic(query), is_nucleic(target)
    bases = options.compares_bases(query, target)
    needs = {
        "--translate": (options.translate, dna_query or dna_target, "DNA on one side at least"),
        "--spliced": (options.spliced, dna_target, "a DNA target"),
        "--reward": (options.reward is not None, bases, "DNA compared with DNA"),
        "--penalty": (options.penalty is not None, bases, "DNA compared with DNA"),
        "--seeding blat": (options.seeding == "blat", bases, "DNA compared with DNA"),
        "--word-size": (options.word_size is not None, bases, "DNA compared with DNA"),
        "--strand": (options.strand != "both", dna_query, "a DNA query"),
        "--genetic-code": (
            options.genetic_code is not None,
            (dna_query or dna_target) and not bases,
            "DNA that is translated",
        ),
        "--query-genetic-code": (
            options.query_genetic_code is not None,
            dna_query and not bases,
            "a DNA query that is translated",
        ),
    }
    for flag, (given, allowed, need) in needs.items():
        if given and not allowed:
            raise UsageError(
                f"{flag} needs {need}, but the query is {query} and the target {target}",
                "leave it out, or check the two sources",
            )


def scoring_of(options: SearchOptions, store: Store, bases: bool) -> Scoring:
    gaps = (options.gap_open, options.gap_extend)
    if options.matrix is None:
        return (
            dna_scoring(options.reward or 2, options.penalty or -3, gaps)
            if bases
            else named_scoring(gaps=gaps)
        )
    return matrix_scoring(store, options.matrix, bases, gaps)


def plan_of(
    options: SearchOptions, scoring: Scoring, query: Alphabet, target: Alphabet, letters: int
) -> Plan:
    translate_query, translate_target = (
        is_nucleic(each) and not scoring.nucleic for each in (query, target)
    )
    frames: tuple[int, ...] = (
        SIX_FRAMES if translate_query else (1, -1) if scoring.nucleic else (1,)
    )
    if options.strand != "both":
        frames = tuple(frame for frame in frames if (frame > 0) == (options.strand == "forward"))
    exact = options.sensitivity == "exact"
    level = (DNA_LEVELS if scoring.nucleic else PROTEIN_LEVELS)[
        "sensitive" if exact else options.sensitivity
    ]
    if options.seeding == "blat":
        level = blat_level(options.seed_hits or 2)
    if options.iterations > 1:  # a profile is for weak hits
        level = level._replace(chance_bands=max(level.chance_bands, 20))
    if options.word_size:
        level = level._replace(pattern="1" * options.word_size, query_stride=1)
    db_size = options.db_size or letters
    # Both strands count even if one is searched, so that --strand only filters rows.
    space = (
        db_size
        * (6 if translate_query else 2 if scoring.nucleic else 1)
        * (2 if translate_target else 1)
    )
    if options.as_blast:  # BLAST counts one strand or frame of each sequence
        space = db_size // 3 + 1 if translate_target else db_size
    return Plan(
        scoring=scoring,
        gumbel=gumbel_of(scoring),
        level=level,
        exact=exact,
        query_frames=frames,
        translate_query=translate_query,
        translate_target=translate_target,
        db_size=db_size,
        space=float(space),
        evalue=options.evalue,
        max_hits=options.max_hits,
        max_rows_per_pair=options.max_rows_per_pair,
        min_identity=options.min_identity,
        min_coverage=options.min_coverage,
        mask=options.mask,
        composition=options.composition,
        threads=options.thread_count,
        limit_after_filters=options.as_blast,
        genetic_code=options.genetic_code,
        query_genetic_code=options.query_genetic_code or options.genetic_code,
        max_intron=options.longest_intron,
    )


def indexed_targets(options: SearchOptions, home: Source, bases: bool) -> list[Selection]:
    translated = is_nucleic(home.alphabet) and not bases
    translation = options.genetic_code or OWN_CODES if translated else None
    threads = options.thread_count
    if home.collections:
        collections = [each for each in home.collections if each.letters]
        return select(home.store, collections, translation, threads)
    sequences = (
        home.sequences if home.rows is None else read_regions(home.store, home.rows, as_read=False)
    )
    return [Selection(indexed_sequences(sequences, home.label, translation, threads))]
