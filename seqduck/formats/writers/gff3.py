"""Features, and any other located rows, as GFF3."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.features import FEATURES
from seqduck.core.tables import LOCATION_NAMES
from seqduck.formats.annotation.columns import mark_partial
from seqduck.formats.annotation.feature import (
    FLAG,
    OUR_SOURCE,
    Attributes,
    Feature,
    best_name,
    from_rows,
    in_schema,
    to_rows,
)
from seqduck.formats.annotation.gff3 import (
    ABSENT_PARENT,
    EMPTY_VALUE,
    LOCATION,
    ORIGINAL_TYPE,
    RENAMED_DIRECTIVE,
    part_numbers,
    reading_order,
)
from seqduck.formats.writers.located import (
    Landmarks,
    circles,
    is_annotation,
    number_text,
    places,
    row_names,
    row_scores,
)
from seqduck.formats.writers.text import (
    TEXT,
    as_text,
    escaped,
    is_number,
    joined,
    small_batches,
    write_text,
)

if TYPE_CHECKING:
    from seqduck.formats.writers.conversion.genes import Annotation
    from seqduck.formats.writers.conversion.to_gff3 import Entry

_RESERVED = {
    *("ID", "Name", "Alias", "Parent", "Target", "Gap", "Derives_from", "Note", "Dbxref"),
    *("Ontology_term", "Is_circular"),
}
_IN_COLUMN = {each: f"%{ord(each):02X}" for each in ["%", *map(chr, range(32)), "\x7f"]}
_IN_SEQ = _IN_COLUMN | {" ": "%20"}
# Only at the start of a line, since other programs do not decode names such as HG002#1#chr1.
_LINE_STARTS = {each: f"%{ord(each):02X}" for each in '>#"'}
_IN_VALUE = _IN_COLUMN | {each: f"%{ord(each):02X}" for each in ";=&,"}
_COLUMN_TABLE, _SEQ_TABLE, _VALUE_TABLE = map(str.maketrans, (_IN_COLUMN, _IN_SEQ, _IN_VALUE))
_NEEDS_ESCAPE = re.compile(r'[\x00-\x1f\x7f%;=&,"]|^\s|\s$|^$')
# The Sequence Ontology's word for a result that has this column.
_RESULT_TYPES = {"query": "match", "pattern": "match", "motif": "sequence_motif"}
_RESULT_TYPES |= {"codons": "ORF", "start_confidence": "CDS"}


def write_gff3(rows: pa.Table, stream: BinaryIO, landmarks: Landmarks) -> None:
    """`rows` have passed `checked_locations`. Every landmark is declared, with rows or without."""
    if is_annotation(rows) or "cds_blocks" in rows.column_names:
        from seqduck.formats.writers.conversion.genes import Annotation
        from seqduck.formats.writers.conversion.results import are_genes, as_features

        rows = as_features(rows) if are_genes(rows) else rows
        if is_annotation(rows):
            return write_annotation(Annotation(rows, landmarks), stream)
    renamed = _write_header(rows, rows.column_names, landmarks, stream)
    return _write_results(rows, stream, renamed)


def write_annotation(annotation: "Annotation", stream: BinaryIO) -> None:
    from seqduck.formats.writers.conversion.to_gff3 import gff3_entries
    from seqduck.formats.writers.conversion.vocabulary import term_for

    # Rows that a query made up keep the types that it gave them.
    term = term_for if "attributes" in annotation.rows.column_names else str
    annotation = replace(annotation, rows=_with_added_columns(annotation.rows))
    features, landmarks = annotation.features, annotation.landmarks
    rows = features.append_column("collection", annotation.rows["collection"])
    renamed = _write_header(rows, _attribute_keys(features), landmarks, stream)
    lengths = {seq: each.length for (_, seq), each in landmarks.items() if each.circular}
    for entry in gff3_entries(annotation, term):
        text = "".join(_feature_lines(entry, renamed, lengths.get(entry.feature.seq)))
        stream.write(text.encode())


def _write_header(
    rows: pa.Table, keys: list[str], landmarks: Landmarks, stream: BinaryIO
) -> dict[str, str]:
    """Returns the names to write for those of the attributes `keys` that GFF3 reserves."""
    renamed = _legal_names(keys)
    lines = ["##gff-version 3"]
    lines += [f"{RENAMED_DIRECTIVE} {_word(new)} {_word(old)}" for old, new in renamed.items()]
    lines += _landmark_lines(rows, landmarks, has_codes="transl_table" in keys)
    stream.write("".join(f"{line}\n" for line in lines).encode())
    return renamed


def _with_added_columns(rows: pa.Table) -> pa.Table:
    """Rows of features, with the columns that a query added among their attributes."""
    standard = {column.name for column in FEATURES.columns}
    added = [name for name in rows.column_names if name not in standard]
    if not added:
        return rows
    features = list(from_rows(in_schema(rows)))
    for name in added:
        key = "Name" if name == "name" and "Name" not in added else name
        for feature, text in zip(features, as_text(rows[name].combine_chunks()), strict=True):
            if not (value := text.as_py()):
                continue
            if key == "ID":
                feature.identifier = value
            elif key == "Parent":
                feature.parents = [value]
            else:
                feature.attributes[key] = [value]
                for details in feature.block_details or ():
                    details["attributes"][key] = [value]
    made = to_rows(features)
    for name in standard.intersection(rows.column_names).difference(made.column_names):
        made = made.append_column(name, rows[name])
    return made


def _attribute_keys(features: pa.Table) -> list[str]:
    found = (pc.unique(chunk.keys).to_pylist() for chunk in features["attributes"].chunks)
    return list(dict.fromkeys(key for keys in found for key in keys))


def _legal_names(keys: list[str]) -> dict[str, str]:
    renamed, taken = {}, set(keys)
    for key in keys:
        if key[:1].isupper() and key not in _RESERVED:
            name = key.lower()
            while name in taken:
                name += "_"
            renamed[key] = name
            taken.add(name)
    return renamed


def _landmark_lines(rows: pa.Table, landmarks: Landmarks, *, has_codes: bool) -> Iterator[str]:
    """Lengths, and a line for each topology or genetic code that no feature states."""
    by_name = {seq: each for (_, seq), each in landmarks.items()}
    if not is_annotation(rows):  # results need only say why a row ends past its sequence
        lengths = circles(rows, landmarks)
        over = rows.slice(0, 0) if lengths is None else rows.append_column("", lengths)
        over = over if lengths is None else over.filter(lengths.is_valid())
        sizes = dict(zip(over["seq"].to_pylist(), over.columns[-1].to_pylist(), strict=True))
        unstated = {seq: (sizes[seq], ["Is_circular=true"]) for _, seq in places(over)}
    else:
        marked = pc.map_lookup(rows["attributes"], "Is_circular", "first").is_valid()
        stated = set(rows["seq"].filter(marked).to_pylist())
        unstated = {
            seq: (
                length,
                ["Is_circular=true"] * (circular and seq not in stated)
                + [f"transl_table={code}"] * (code is not None and not has_codes),
            )
            for seq, (length, circular, code) in by_name.items()
        }
    last = _last_positions(rows)
    for seq, landmark in by_name.items() if len(by_name) == len(landmarks) else ():
        if landmark.circular or last.get(seq, 0) <= landmark.length:  # or validators refuse it
            yield f"##sequence-region {_seqid(seq)} 1 {landmark.length}"
    for seq, (length, facts) in unstated.items():
        if facts:
            columns = f"{_seqid(seq)}\t{OUR_SOURCE}\tregion\t1\t{length}\t.\t.\t."
            yield f"{columns}\tlandmark={FLAG};{';'.join(facts)}"


def _last_positions(rows: pa.Table) -> dict[str, int]:
    encoded = pc.dictionary_encode(rows["seq"].combine_chunks())
    last = np.zeros(len(encoded.dictionary), np.int64)
    np.maximum.at(last, encoded.indices.to_numpy(), rows["end_pos"].to_numpy())
    return dict(zip(encoded.dictionary.to_pylist(), last.tolist(), strict=True))


def _seqid(seq: str) -> str:
    seq = seq.translate(_SEQ_TABLE)
    return _LINE_STARTS.get(seq[0], seq[0]) + seq[1:]


def _value(text: str) -> str:
    if not _NEEDS_ESCAPE.search(text):
        return text
    text = text.translate(_VALUE_TABLE).replace(EMPTY_VALUE, "%22%22")
    return re.sub(r"^\s|\s$", _percent, text) or EMPTY_VALUE


def _percent(found: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in found[0].encode())


def _word(text: str) -> str:
    return re.sub(r"\s", _percent, _value(text))


def _target(text: str) -> str:
    """Spaces part a Target's fields, so those in its name are escaped."""
    found = re.fullmatch(r"(.+?)( \d+ \d+(?: [+-])?)", text)
    return _word(found[1]) + found[2] if found else _value(text)


_ENCODERS = {"Target": _target}


def _column_nine(attributes: Attributes, renamed: dict[str, str]) -> str:
    pairs = [
        _value(renamed.get(key, key)) + "=" + ",".join(map(_ENCODERS.get(key, _value), values))
        for key, values in attributes.items()
        if values
    ]
    return ";".join(pairs) or "."


def _added_attributes(feature: Feature) -> Attributes:
    """What the feature's columns say and its attributes do not."""
    added: Attributes = {}
    if feature.feature_name and best_name(feature.attributes) is None:
        added["Name"] = [feature.feature_name]
    said = Feature("", 0, 0, attributes=feature.attributes)
    mark_partial(said)
    if feature.partial_start and not said.partial_start:
        added["start_range"] = [".", str(feature.start_pos)]
    if feature.partial_end and not said.partial_end:
        added["end_range"] = [str(feature.end_pos), "."]
    if feature.location is not None:
        added[LOCATION] = [feature.location]
    return added


def _feature_lines(entry: "Entry", renamed: dict[str, str], circle: int | None) -> Iterator[str]:
    feature = entry.feature
    if entry.type == "CDS" and feature.phase is None:
        feature.phase = 0  # GFF3 demands one
    parts, details = feature.parts, feature.block_details
    if details is None or len(details) != len(parts):
        shared = {
            "source": feature.source,
            "score": feature.score,
            "attributes": feature.attributes,
        }
        details = [shared | {"phase": phase} for phase in feature.phases()]
    parents = [str(parent.identifier) for parent in entry.parents]
    family = {"ID": [entry.identifier] if entry.identifier else [], "Parent": parents}
    added = _added_attributes(feature) | {ABSENT_PARENT: entry.absent_parents} | entry.added
    if entry.type != feature.feature_type:
        added[ORIGINAL_TYPE] = [feature.feature_type]
    numbers: list[list[str]] = []
    if len(parts) > 1 and "part" not in feature.attributes:
        lines = [Feature(feature.seq, *part, attributes=feature.attributes) for part in parts]
        numbers = [] if reading_order(lines, circle) == lines else part_numbers(len(parts))
    seq, kind = _seqid(feature.seq), entry.type.translate(_COLUMN_TABLE)
    for number, ((start, end, strand), own) in enumerate(zip(parts, details, strict=True)):
        attributes = own["attributes"]
        # Keys keep their places if the file had them; otherwise ID and Parent lead.
        attributes = ({} if "ID" in attributes or "Parent" in attributes else family) | attributes
        attributes |= family | added | ({"part": numbers[number]} if numbers else {})
        source = (own["source"] or ".").translate(_COLUMN_TABLE)
        phase = own["phase"] if own["phase"] is not None else 0 if kind == "CDS" else "."
        yield (
            f"{seq}\t{source}\t{kind}\t{start}\t{end}\t{number_text(own['score'])}\t"
            f"{strand or '.'}\t{phase}\t{_column_nine(attributes, renamed)}\n"
        )


def _write_results(rows: pa.Table, stream: BinaryIO, renamed: dict[str, str]) -> None:
    """A line for each row or block, with the other columns as attributes."""
    names = rows.column_names
    kind = next((_RESULT_TYPES[name] for name in _RESULT_TYPES if name in names), "region")
    others = [name for name in names if name not in {*LOCATION_NAMES[1:], "blocks", "ID", "Name"}]
    has_ids = "ID" in names and pc.count_distinct(as_text(rows["ID"])).as_py() == rows.num_rows
    written = 0
    for batch in small_batches(rows):
        numbers = as_text(pa.arange(written + 1, written + batch.num_rows + 1))
        written += batch.num_rows
        own_ids = joined("ID=", escaped(as_text(batch["ID"]), _IN_VALUE)) if has_ids else None
        pairs = [own_ids or joined(f"ID={kind}", numbers), _pair("Name", row_names(batch))]
        pairs += [_pair(_value(renamed.get(name, name)), batch[name]) for name in others]
        seqs = pc.dictionary_encode(batch["seq"])
        seqids = pa.array(map(_seqid, seqs.dictionary.to_pylist()), TEXT).take(seqs.indices)
        head = joined(seqids, f"\t{OUR_SOURCE}\t{kind}\t")
        scores = as_text(row_scores(batch)).fill_null(".")
        phases = pa.repeat(pa.scalar(0 if kind == "CDS" else None, pa.int64()), batch.num_rows)
        if kind == "CDS" and "phase" in names and pa.types.is_integer(batch["phase"].type):
            phases = batch["phase"].fill_null(0)
        tail = joined("\t", *pairs, "\n", null="")
        start, end, strand = (as_text(batch[name]) for name in LOCATION_NAMES[2:])
        middle = joined(start, end, scores, strand, as_text(phases), separator="\t", null=".")
        lines = joined(head, middle, tail)
        if "blocks" in names and batch["blocks"].null_count < batch.num_rows:
            split = batch["blocks"].is_valid()
            located = pa.Table.from_batches([batch.select([*LOCATION_NAMES, "blocks"])])
            located = located.append_column("phase", phases)
            columns = (each.filter(split).to_pylist() for each in (head, scores, tail))
            texts = [
                "".join(
                    f"{left}{a}\t{b}\t{score}\t{way or '.'}\t{number_text(phase)}{right}"
                    for (a, b, way), phase in zip(row.parts, row.phases(), strict=True)
                )
                for row, left, score, right in zip(
                    from_rows(located.filter(split)), *columns, strict=True
                )
            ]
            lines = pc.replace_with_mask(lines, split, pa.array(texts, TEXT))
        write_text(lines, stream)


def _pair(key: str, column: pa.Array) -> Any:
    texts = as_text(column)
    if not is_number(column.type):
        texts = pc.if_else(pc.equal(texts, ""), None, escaped(texts, _IN_VALUE))
    return joined(f";{key}=", texts)
