"""The `genes compare` command."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import pyarrow as pa

from seqduck.analysis.genes import comparison
from seqduck.analysis.genes.tables import GENE_COMPARISONS, GENE_DIFFERENCES
from seqduck.core import confinement
from seqduck.core.errors import InputError
from seqduck.core.report import counted, note
from seqduck.core.tables import LOCATION_NAMES
from seqduck.framework import kinds
from seqduck.framework.command import Analysis, Findings
from seqduck.framework.declaration import argument, option
from seqduck.store.collections import list_collections, suggestion
from seqduck.store.database import Store
from seqduck.store.runs import Run
from seqduck.store.saving import find_run
from seqduck.store.sources import GENE_PARTS, file_stem, resolve

Row = dict[str, Any]
_SET_HELP = (
    "a run of genes call (number, NAME, run:NAME or last), a collection's or file's CDS "
    "features, or sql:SELECT ... with located rows."
)
_GENES = replace(kinds.SEQUENCES_OR_TEXT, run_table="genes")


@dataclass(frozen=True)
class Compare(Analysis):
    """Compare two sets of genes: sensitivity and precision, and the genes that differ.

    Sequences are matched by name. Both tables are stored, whichever is shown.

    Example: seqduck genes compare last ecoli --differences
    """

    command = "genes compare"

    predicted: str = argument(f"The genes to judge: {_SET_HELP}", takes=_GENES)
    reference: str = argument("The genes taken as true, in any of the same ways.", takes=_GENES)
    differences: bool = option(False, "Show the genes that differ, not the summary.")

    def compute(self, store: Store, run: Run) -> Findings:
        known = list_collections(store)
        sets = {
            "predicted": _read(store, self.predicted),
            "reference": _read(store, self.reference),
        }
        homes = [{row["collection"] for row in rows} for rows in sets.values()]
        # Among several collections a sequence's name is not enough.
        by_collection = any(len(names) > 1 for names in homes) and bool(homes[0] & homes[1])
        circles = _circles(store, set.union(*homes))
        predicted, reference = (
            [_gene(row, by_collection, circles) for row in rows] for rows in sets.values()
        )
        _check_sequences(sets["predicted"], sets["reference"], by_collection)
        predicted = _with_stops(predicted, reference, "predicted")
        reference = _with_stops(reference, predicted, "reference")
        for role, rows in sets.items():
            if not rows:
                note(f"the {role} set has no genes")
            run.input_digests[role] = hashlib.sha256(repr(rows).encode()).hexdigest()
        run.collection_digests = {n: known[n].digest for n in set.union(*homes) if n in known}
        tables = [
            (GENE_COMPARISONS, comparison.levels(predicted, reference)),
            (
                GENE_DIFFERENCES,
                _in_the_store(store, comparison.differences(predicted, reference), homes),
            ),
        ]
        results = {
            table.name: pa.Table.from_pylist(rows, table.rows().schema)
            for table, rows in (tables[::-1] if self.differences else tables)
        }
        return Findings(results)


def _in_the_store(store: Store, rows: list[Row], homes: list[set[str]]) -> list[Row]:
    """A file's genes lie on the other set's sequences of their names, or else in no collection."""
    from seqduck.store.annotation import landmarks_of

    names, seqs = set.union(*homes) - {None}, {row["seq"] for row in rows}
    places = [{"collection": name, "seq": seq} for name in names for seq in seqs]
    stored, owners = landmarks_of(store, pa.Table.from_pylist(places)), defaultdict(list)
    for name, seq in stored:
        owners[seq].append(name)
    return [
        row
        if (row["collection"], row["seq"]) in stored
        else row | {"collection": owners[row["seq"]][0] if len(owners[row["seq"]]) == 1 else None}
        for row in rows
    ]


def _read(store: Store, text: str) -> list[Row]:
    from seqduck.formats.writers.located import checked_locations
    from seqduck.store.sql import select
    from seqduck.store.transcripts import are_transcripts, cds_of, read_cds, with_whole_cds

    known = list_collections(store)
    if text.startswith("sql:"):
        rows = checked_locations(select(store, text.removeprefix("sql:")), "genes compare")
        return _rows(cds_of(store, rows) if are_transcripts(rows) else with_whole_cds(store, rows))
    if text in known:
        if not len(rows := read_cds(store, [text], called=False)):
            raise InputError(
                f"collection {text!r} has no CDS features",
                f"ingest its annotation, or give its called genes as genes:{text} or by their run",
            )
        return _rows(rows)
    if text == "-" or confinement.exists(text):
        return _from_file(text)
    part, colon, names = text.partition(":")
    if colon and part in GENE_PARTS:
        return _rows(resolve(store, f"genes:{names}").rows)
    try:
        run_id = find_run(store, text, "genes")
    except InputError:
        if text.startswith("run:") or text.isdecimal():
            raise
        remedy = suggestion(text, list(known), "see `seqduck ls` and `seqduck runs`")
        raise InputError(f"there is no collection, file or run of genes {text!r}", remedy) from None
    return _rows(select(store, f"FROM genes WHERE run_id = {run_id} ORDER BY ALL"))


def _from_file(path: str) -> list[Row]:
    """The coding sequences of an annotation file."""
    from seqduck.formats.annotation.feature import to_rows
    from seqduck.formats.annotation.gene_model.parts import features_of
    from seqduck.formats.annotation.gene_model.table import gene_model
    from seqduck.formats.input.detection import TABLE_FORMATS
    from seqduck.formats.input.opening import Opened
    from seqduck.formats.loading.contents import Contents

    found, formats = [], set()
    for input in Opened(path):
        formats.add(input.format)
        batches = () if input.format in TABLE_FORMATS else Contents().add_file(input)
        features = pa.concat_tables([to_rows([]), *batches])
        coding = features_of(gene_model(features, {}).rows, "CDS", {})
        # Some programs draw nothing thick in BED, whatever it is.
        rows = features if input.format == "bed" and not len(coding) else coding
        home = pa.repeat(file_stem(path), len(rows))
        found += _rows(rows.select(features.column_names).append_column("collection", home))
    if not found and formats - {None}:
        raise InputError(
            "it has no CDS features", "give GFF3, GTF, GenBank, EMBL or BED", file=path
        )
    return found


def _rows(table: pa.Table) -> list[Row]:
    wanted = {*LOCATION_NAMES, "blocks", "name", "feature_name"}
    genes = []
    for row in table.select(sorted(wanted & set(table.column_names))).to_pylist():
        name = row.get("name") or row.get("feature_name")
        gene = {key: row.get(key) for key in (*LOCATION_NAMES, "blocks")}
        genes.append(gene | {"name": None if name is None else str(name)})
    return genes


def _circles(store: Store, collections: set[str]) -> dict[Any, int]:
    """The lengths of circular sequences, by name and by collection and name."""
    if not store.exists():
        return {}
    with store.reading() as connection:
        rows = connection.execute(
            "SELECT collection, seq, length FROM sequences "
            "WHERE circular AND list_contains(?::TEXT[], collection)",
            [list(collections)],
        ).fetchall()
    return {key: length for home, seq, length in rows for key in (seq, (home, seq))}


def _gene(row: Row, by_collection: bool, circles: dict[Any, int]) -> comparison.Gene:
    home = (row["collection"], row["seq"]) if by_collection else row["seq"]
    exons = tuple((part["start_pos"], part["end_pos"]) for part in row["blocks"] or [row])
    minus = row["strand"] == "-"
    return comparison.Gene((home, minus), exons, minus, circles.get(home), row)


def _with_stops(
    genes: list[comparison.Gene], others: list[comparison.Gene], role: str
) -> list[comparison.Gene]:
    """A set that mostly ends a codon before the other leaves its stop codons out."""
    stops = {gene.stop() for gene in others}
    longer = [gene if gene.stop() in stops else gene.a_codon_longer() for gene in genes]
    before, after = (sum(gene.stop() in stops for gene in each) for each in (genes, longer))
    if after <= 2 * before:
        return genes
    note(f"the {role} genes leave out their stop codons, so they are compared with 3 more bases")
    return longer


def _check_sequences(predicted: list[Row], reference: list[Row], by_collection: bool) -> None:
    for rows in () if by_collection else (predicted, reference):
        if len({(r["collection"], r["seq"]) for r in rows}) > len({r["seq"] for r in rows}):
            raise InputError(
                "a set has sequences of one name in several collections",
                "choose one collection with sql:SELECT ... WHERE",
            )
    ours, theirs = ({row["seq"] for row in rows} for rows in (predicted, reference))
    if ours and theirs and not ours & theirs:
        raise InputError(
            f"the sets share no sequence: one has {min(ours)!r} and the other {min(theirs)!r}",
            "ingest the annotation with the genome, and --alias if their names differ",
        )
    if ours and theirs and (alone := ours ^ theirs):
        note(f"only one set has genes on {counted(len(alone), 'sequence')}, such as {min(alone)!r}")
