"""The tables that `classify` writes."""

from seqduck.core.tables import INTEGER, REAL, TEXT, TEXT_LIST, Column, result_table

_OUTCOME = (
    Column("status", TEXT, "classified, ambiguous or unclassified."),
    Column("collection", TEXT, "The one collection that fits best; NULL if there is none."),
    Column("taxon", TEXT, "With --lineage: the narrowest taxon of all that fit best."),
    Column("taxon_rank", TEXT, "That taxon's rank, where the lineage names ranks."),
)

CLASSIFICATIONS = result_table(
    "classifications",
    "What classify made of each read, pair or contig.",
    Column("query", TEXT, "The read's name; mates share theirs, without /1 and /2."),
    *_OUTCOME,
    Column("confidence", REAL, "matched_kmers / kmers, from 0 to 1."),
    Column("matched_kmers", INTEGER, "Its k-mers that the best collection has."),
    Column("runner_up_kmers", INTEGER, "The most that any collection with fewer has."),
    Column("kmers", INTEGER, "Its k-mers that have no unknown base."),
    Column("query_length", INTEGER, "Its length in bp; for a pair, that of both mates."),
    Column("ties", TEXT_LIST, "The collections that fit equally well; NULL unless several do."),
)

ABUNDANCES = result_table(
    "abundances",
    "The summary of a run of classify: a row for each outcome, the commonest first.",
    *_OUTCOME,
    Column("reads", INTEGER, "The reads, pairs or contigs with this outcome."),
    Column("letters", INTEGER, "Their letters."),
    Column("share", REAL, "reads / all that were read, from 0 to 1."),
    Column(
        "abundance",
        REAL,
        "For a collection: bases / its length, as a share of that sum over collections. "
        "This estimates its share of the genome copies.",
    ),
)
