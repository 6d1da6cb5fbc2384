"""A selection as GenBank records: sequences together with their features."""

from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import is_nucleic
from seqduck.formats.annotation.feature import BATCH_ROWS, Block, Feature
from seqduck.formats.records import SequenceRecord
from seqduck.formats.writers.conversion.results import are_genes
from seqduck.formats.writers.conversion.to_genbank import genbank_features
from seqduck.formats.writers.located import is_annotation
from seqduck.inputs.selection import Selection
from seqduck.manage.export.excerpt import within
from seqduck.manage.export.features import annotation_of, chosen_rows, completed
from seqduck.store import annotation
from seqduck.store.regions import read_regions

# What stays true of a stretch of a record.
_EXCERPT_HEADER = ("molecule", "division", "source", "organism", "taxonomy")


def genbank_records(selection: Selection) -> Iterator[tuple[SequenceRecord, list[Feature]]]:
    if (
        selection.translate
        or selection.source.loose is not None
        or selection.source.part == "proteins"
    ):
        sequences = selection.sequences
        for number, title in enumerate(zip(sequences.names, sequences.descriptions, strict=True)):
            circular = bool(sequences.circular[number])
            yield SequenceRecord(*title, sequences[number], sequences.alphabet, circular), []
    elif selection.rows is not None:
        yield from _excerpts(selection, selection.rows)
    elif selection.home.collections:
        yield from _whole_records(selection)


def _by_sequence(selection: Selection, rows: pa.Table) -> Mapping[tuple[str, str], list[Feature]]:
    landmarks = annotation.landmarks_of(selection.home.store, rows)
    return genbank_features(annotation_of(selection, rows, landmarks))


def _features_in_turn(selection: Selection) -> Iterator[list[Feature]]:
    """The features of each row of `headers`, made a batch at a time."""
    headers, rows = selection.headers, chosen_rows(selection)
    keys = [pc.binary_join_element_wise(t["collection"], t["seq"], "\n") for t in (rows, headers)]
    homes = pc.index_in(keys[0], keys[1].combine_chunks()).fill_null(len(headers)).to_numpy()
    order = np.argsort(homes, kind="stable")
    bounds = np.searchsorted(homes[order], np.arange(len(headers) + 1))
    first = 0
    while first < len(headers):
        last = min(int(np.searchsorted(bounds, bounds[first] + BATCH_ROWS)), len(headers))
        features = _by_sequence(selection, rows.take(order[bounds[first] : bounds[last]]))
        names = (headers[key][first:last].to_pylist() for key in ("collection", "seq"))
        yield from (features[place] for place in zip(*names, strict=True))
        first = last


def _whole_records(selection: Selection) -> Iterator[tuple[SequenceRecord, list[Feature]]]:
    headers = (row for batch in selection.headers.to_batches(1000) for row in batch.to_pylist())
    alphabets = {each.name: each.alphabet for each in selection.home.collections}
    contents = (headers, selection.whole_sequences(), _features_in_turn(selection))
    for row, letters, features in zip(*contents, strict=True):
        record = SequenceRecord(
            row["name"],
            row["description"],
            letters.tobytes(),
            alphabets[row["collection"]],
            row["circular"],
            row["genetic_code"],
            attributes=dict(row["attributes"] or ()),
        )
        yield record, features


def _excerpts(
    selection: Selection, rows: pa.Table
) -> Iterator[tuple[SequenceRecord, list[Feature]]]:
    """A record for each row's span, with the stored features that lie on it."""
    store = selection.home.store
    if not rows.num_rows:
        return
    sequences = read_regions(store, rows.select([n for n in rows.column_names if n != "blocks"]))
    sequences = selection.named_apart(sequences)
    if not selection.source.is_query or (selection.types and not is_annotation(rows)):
        overlapping = chosen_rows(selection)
    elif are_genes(rows):
        overlapping = rows
    else:
        overlapping = completed(selection, annotation.features_over(store, rows, selection.types))
    features = _by_sequence(selection, overlapping)
    spans = {
        place: np.array([(each.start_pos, each.end_pos) for each in own])
        for place, own in features.items()
    }
    headers = {
        (row["collection"], row["seq"]): row
        for row in annotation.headers_of(store, rows).to_pylist()
    }
    for number, (collection, seq, start, end, strand, length) in enumerate(sequences.origins or ()):
        row, place = headers[collection, seq], (collection, seq)
        header, own = dict(row["attributes"] or ()), features[place]
        record = SequenceRecord(
            sequences.names[number],
            row["description"],
            sequences[number],
            sequences.alphabet,
            bool(sequences.circular[number]),
            row["genetic_code"],
            attributes=header,
        )
        if (start, end) != (1, length) or strand == "-":
            header = {key: header[key] for key in _EXCERPT_HEADER if key in header}
            record = record._replace(attributes=header, circular=False)
            circle = length if row["circular"] else None
            near = _near(spans[place], start, end, circle) if own else ()
            window = Block(start, end, strand if is_nucleic(sequences.alphabet) else None)
            own = list(filter(None, (within(own[each], window, circle) for each in near)))
        yield record, own


def _near(spans: np.ndarray, start: int, end: int, circle: int | None) -> np.ndarray:
    turns = np.array([-circle, 0, circle] if circle else [0])
    return np.flatnonzero(((spans[:, :1] <= end + turns) & (spans[:, 1:] >= start + turns)).any(1))
