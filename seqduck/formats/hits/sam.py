"""SAM and PAF, for DNA aligned with DNA."""

import re
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.alphabets import COMPLEMENT_CODES, DNA_CODES, DNA_LETTERS
from seqduck.core.errors import InputError, UsageError
from seqduck.core.jit import kernel
from seqduck.core.report import listed, note
from seqduck.core.sequences import SequenceSet, offsets_of
from seqduck.core.vectors import item
from seqduck.core.version import VERSION
from seqduck.formats.hits.blast_values import evalue_text
from seqduck.formats.hits.columns import (
    Rows,
    as_lines,
    either,
    firsts_of_groups,
    numbers,
    on_minus,
    one_word,
    packed,
    text,
)
from seqduck.formats.writers.names import must_qualify, note_qualified, qualified
from seqduck.formats.writers.text import (
    TEXT,
    joined,
    literal,
    small_batches,
    text_bytes,
    write_text,
)

UNMAPPED, REVERSE, SECONDARY, SUPPLEMENTARY = 4, 16, 256, 2048
_UNKNOWN_QUALITY = 255
_FORBIDDEN = r"^[*=]|[^0-9A-Za-z!#$%&*+./:;=?@^_|~-]"  # in RNAME, by the specification
_PAIRED, _PROPER, _MATE_UNMAPPED, _MATE_REVERSE, _FIRST_MATE = 1, 2, 8, 32, 64
_BASES = np.frombuffer(DNA_LETTERS.encode(), np.uint8)
# What each byte becomes on the forward strand, and then on the reverse.
_AS_BASES = np.concatenate([_BASES[DNA_CODES], _BASES[COMPLEMENT_CODES[DNA_CODES]]])
_UNCHANGED = np.tile(np.arange(256, dtype=np.uint8), 2)


def read_group_line(given: str) -> str:
    """The @RG line for a sample's name, or for a whole line with tabs or \\t between its fields."""
    line = given.replace("\\t", "\t") if given.startswith("@RG") else f"@RG\tID:{given}\tSM:{given}"
    tags = re.findall(r"\t(..):", line)
    is_sound = re.fullmatch(r"@RG(\t[A-Za-z][A-Za-z0-9]:[ -~]+)+", line)
    if not is_sound or "ID" not in tags or len(set(tags)) < len(tags):
        raise UsageError(
            f"--read-group cannot be {given[:100]!r}",
            r"give a name in ASCII, or a line such as '@RG\tID:lane1\tSM:sample'",
        )
    return line


def check_query_names(names: list[str] | pa.ChunkedArray) -> None:
    words = one_word(names)
    wrong = words.filter(pc.invert(pc.match_substring_regex(words, "^[!-?A-~]{1,254}$")))
    if len(wrong):
        raise InputError(
            f"SAM cannot name a query {wrong[0].as_py()[:60]!r}",
            "rename it to at most 254 ASCII characters without @, or choose another format",
        )


def distinct_names(targets: pa.Table) -> pa.Array:
    """Each row's `seq` as one word, with its collection where collections share names."""
    if not must_qualify(targets["collection"], one_word(targets["seq"])):
        return one_word(targets["seq"])
    note_qualified()
    return one_word(qualified(targets["collection"], targets["seq"]))


def _with_flags(rows: pa.Table) -> pa.Table:
    """A query's best row is its primary one; the lesser piece of a row follows the greater."""
    lesser = np.asarray(rows["supplementary"].to_numpy())
    secondary = ~firsts_of_groups(rows["query"])[np.arange(rows.num_rows) - lesser]
    flags = SECONDARY * secondary + SUPPLEMENTARY * lesser
    return rows.append_column("flag", pa.array(flags))


def score_tags(rows: Rows) -> list[pa.Array]:
    return [joined("NM:i:", text(rows["edits"])), joined("AS:i:", text(rows["score"]))]


def _tags(rows: pa.RecordBatch, *, in_paf: bool = False) -> list[pa.Array]:
    """SAM's XS names a strand of the target, and PAF's ts one of the query."""
    strand = text(rows["splice_strand"])
    if in_paf:
        strand = either(pc.equal(strand, text(rows["strand"])), "+", "-")
    spliced = joined("\tts:A:" if in_paf else "\tXS:A:", strand).fill_null("")
    return [*score_tags(rows), joined("ev:f:", evalue_text(numbers(rows, "evalue"), 2), spliced)]


def reference_names(names: pa.Array | pa.ChunkedArray) -> pa.Array:
    """As one word, with what SAM forbids in a reference's name percent-encoded."""
    words = one_word(names)
    if not pc.any(pc.match_substring_regex(words, _FORBIDDEN)).as_py():
        return words

    def encoded(found: re.Match[str]) -> str:
        return "".join(f"%{byte:02X}" for byte in found[0].encode())

    return pa.array([e and re.sub(_FORBIDDEN, encoded, e) for e in words.to_pylist()], words.type)


def write_header(targets: pa.Table, stream: BinaryIO, read_group: str | None = None) -> None:
    """`targets` has every `seq` and its `length`; `read_group` is a whole @RG line."""
    stream.write(b"@HD\tVN:1.6\tSO:unsorted\tGO:query\n")
    for batch in small_batches(targets):
        names, lengths = reference_names(batch["seq"]), text(batch["length"])
        if changed := names.filter(pc.not_equal(names, one_word(batch["seq"]))).to_pylist():
            note(f"SAM forbids some characters in names, so they are written as {listed(changed)}")
        write_text(as_lines(["@SQ", joined("SN:", names), joined("LN:", lengths)]), stream)
    if read_group is not None:
        stream.write(f"{read_group}\n".encode())
    stream.write(f"@PG\tID:seqduck\tPN:seqduck\tVN:{VERSION}\n".encode())


@kernel
def _copy_pieces(
    source: np.ndarray, starts: np.ndarray, turned: np.ndarray, table: np.ndarray,
    offsets: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    for number in range(len(starts)):
        piece, start = out[offsets[number] : offsets[number + 1]], starts[number]
        if turned[number]:
            for place in range(len(piece)):
                piece[place] = item(table, 256 + item(source, start + len(piece) - 1 - place))
        else:
            for place in range(len(piece)):
                piece[place] = item(table, item(source, start + place))


def _shown(
    column: pa.ChunkedArray, read: np.ndarray, before: np.ndarray, after: np.ndarray,
    turned: np.ndarray, table: np.ndarray,
) -> pa.Array:  # fmt: skip
    """The reads' bases or qualities without their hard clips, on the + strand; * for none."""
    texts = (column.chunk(0) if column.num_chunks == 1 else column.combine_chunks()).fill_null("")
    bounds = offsets_of(pc.binary_length(texts).to_numpy())
    sizes = np.maximum(np.diff(bounds)[read] - before - after, 0)
    offsets = offsets_of(sizes)
    out, source = np.empty(offsets[-1], np.uint8), text_bytes(texts).view()
    source.flags.writeable = False
    _copy_pieces(source, bounds[read] + before, turned, table, offsets, out)
    return packed(out, offsets) if sizes.all() else either(sizes > 0, packed(out, offsets), "*")


def _clipped(rows: Rows, soft: np.ndarray) -> pa.Array:
    before = numbers(rows, "query_start") - 1
    after, minus = numbers(rows, "query_length") - numbers(rows, "query_end"), on_minus(rows)
    left, right = np.where(minus, after, before), np.where(minus, before, after)
    kinds = either(soft, "S", "H")
    clips = [either(each > 0, joined(text(each), kinds), "") for each in (left, right)]
    return joined(clips[0], text(rows["cigar"]), clips[1])


def _other_parts(rows: pa.Table, read: np.ndarray) -> pa.Array:
    """For each row, the SA tag that lists its read's other rows; NULL if it has none."""
    sizes = np.bincount(read)[read] - 1
    split = np.flatnonzero(sizes)
    if not len(split):
        return pa.nulls(len(rows), TEXT)
    rows, read, offsets = rows.take(split), read[split], offsets_of(sizes[split])
    fields = [text(rows[name]) for name in ("seq", "start_pos", "strand")]
    fields += [_clipped(rows, np.ones(len(rows), bool)), text(rows["mapq"]), text(rows["edits"])]
    owner = np.repeat(np.arange(len(rows)), sizes[split])
    other = np.searchsorted(read, read)[owner] + np.arange(len(owner)) - offsets[owner]
    parts = joined(*fields, separator=",").take(other + (other >= owner))
    lists = pc.binary_join(pa.LargeListArray.from_arrays(offsets, parts), literal(";"))
    return joined("\tSA:Z:", lists, ";").take(pa.array(np.cumsum(sizes > 0) - 1, mask=sizes == 0))


def _lines(
    reads: pa.Table, read: np.ndarray, rows: Rows, flags: np.ndarray, tags: Any, mates: int = 1
) -> pa.Array:
    """A SAM record for each row, of that `read` of `reads`. A row of NULLs is an unmapped read.

    `flags` mark the secondary and supplementary rows, which are hard-clipped so that a long read is
    not repeated. `tags`, if there are any, end their lines. Mates are adjacent in `reads`.
    """
    mapped, lesser = numbers(rows, "query_end") > 0, flags >= SECONDARY
    names, start, minus = text(rows["seq"]), numbers(rows, "start_pos"), np.array(on_minus(rows))
    flags = flags + UNMAPPED * ~mapped + REVERSE * minus
    mate_fields: list[str | pa.Array] = ["*\t0\t0"]
    if mates == 2:
        end = numbers(rows, "end_pos")
        line, mate = np.arange(len(read)), np.searchsorted(read, read ^ 1)
        flags += _PAIRED + (_FIRST_MATE << read % 2) + _MATE_REVERSE * minus[mate]
        flags += _MATE_UNMAPPED * ~mapped[mate] + _PROPER * (numbers(rows, "fragment_length") > 0)
        stand_in = np.where(mapped, line, mate)  # an unmapped read is placed with its mate
        names, start = names.take(stand_in), start[stand_in]
        together = pc.equal(names, names.take(mate)).fill_null(False).to_numpy(zero_copy_only=False)
        span = np.maximum(end, end[mate]) - np.minimum(start, start[mate]) + 1
        is_left = (
            4 * start + 2 * minus + read % 2 < 4 * start[mate] + 2 * minus[mate] + (read ^ 1) % 2
        )
        span *= np.where(is_left, 1, -1) * (together & mapped & mapped[mate])
        mate_names = either(together, "=", names.take(mate).fill_null("*"))
        mate_fields = [mate_names, text(start[mate]), text(span)]
    before = (numbers(rows, "query_start") - 1) * lesser
    after = (numbers(rows, "query_length") - numbers(rows, "query_end")) * lesser
    fields = [
        one_word(reads["name"].take(read)), text(flags), names.fill_null("*"), text(start),
        text(numbers(rows, "mapq")), _clipped(rows, ~lesser).fill_null("*"), *mate_fields,
        _shown(reads["letters"], read, before, after, minus, _AS_BASES),
        _shown(reads["qualities"], read, before, after, minus, _UNCHANGED),
    ]  # fmt: skip
    return as_lines(fields) if tags is None else joined(*fields, tags, separator="\t")


def read_lines(reads: pa.Table, rows: pa.Table, mates: int, read_group: str) -> pa.Array:
    """SAM for mapped reads: a line for each row, and for each read that has none.

    `rows` have the columns of `mappings`, with `differences` and `read`, a row number of `reads`.
    They are in the reads' order, each read's primary row first, and none passes an origin.
    The names must pass `check_query_names`.
    """
    of_row = numbers(rows, "read")
    row_counts = np.bincount(of_row, minlength=len(reads))
    read = np.repeat(np.arange(len(reads)), np.maximum(row_counts, 1))
    edits, score = score_tags(rows)
    tags = joined("\t", edits, "\tMD:Z:", text(rows["differences"]), "\t", score)
    group = "RG:Z:" + re.findall(r"\tID:([^\t]*)", read_group)[0]
    others = _other_parts(rows, of_row)
    if not (mapped := row_counts[read] > 0).all():
        row = pa.array(np.cumsum(mapped) - 1, mask=~mapped)
        rows, tags, others = rows.take(row), tags.take(row), others.take(row)
    flags = SUPPLEMENTARY * (np.diff(read, prepend=-1) == 0)
    return _lines(reads, read, rows, flags, joined(group, tags, others, "\n", null=""), mates)


def write_sam(rows: pa.Table, stream: BinaryIO, queries: SequenceSet, targets: pa.Table) -> None:
    """SAM for hits, then the queries that have none. `rows` have `edits` and `supplementary`."""
    write_header(targets, stream)
    names, letters = pa.array(queries.names, pa.string()), packed(queries.letters, queries.offsets)
    reads = pa.table({"name": names, "letters": letters, "qualities": pa.nulls(len(names), TEXT)})
    rows = _with_flags(rows).append_column("read", pc.index_in(rows["query"], names))
    rows = rows.append_column("mapq", [np.full(len(rows), _UNKNOWN_QUALITY)])
    for batch in small_batches(rows):
        batch = batch.set_column(
            batch.schema.names.index("seq"), "seq", reference_names(batch["seq"])
        )
        read, flags = numbers(batch, "read"), numbers(batch, "flag")
        write_text(_lines(reads, read, batch, flags, as_lines(_tags(batch))), stream)
    for batch in small_batches(reads.filter(pc.invert(pc.is_in(names, rows["query"])))):
        read, blanks = np.arange(len(batch)), rows[:0].take(pa.nulls(len(batch), pa.int64()))
        write_text(_lines(pa.table(batch), read, blanks, 0 * read, None), stream)


def paf_lines(rows: Rows, quality: Any, tags: list[Any]) -> pa.Array:
    fields = [
        one_word(rows["query"]), rows["query_length"],
        numbers(rows, "query_start") - 1, rows["query_end"], rows["strand"],
        one_word(rows["seq"]), rows["target_length"],
        numbers(rows, "start_pos") - 1, rows["end_pos"],
        rows["matches"], rows["alignment_length"], quality, *tags,
        joined("cg:Z:", text(rows["cigar"])),
    ]  # fmt: skip
    return as_lines(fields)


def write_paf(rows: pa.Table, stream: BinaryIO) -> None:
    """`rows` are as for `write_sam`."""
    for batch in small_batches(_with_flags(rows)):
        kind = either(numbers(batch, "flag") & SECONDARY > 0, "tp:A:S", "tp:A:P")
        write_text(
            paf_lines(batch, str(_UNKNOWN_QUALITY), [*_tags(batch, in_paf=True), kind]), stream
        )
