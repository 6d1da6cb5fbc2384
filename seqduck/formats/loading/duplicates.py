"""Repeated names: the same sequence is kept once; another is refused or renamed.

Reads are all kept, since each one counts, and so are the regions of one accession.
"""

import hashlib
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed
from seqduck.formats.loading.contents import place_of, with_column
from seqduck.formats.sequences.spool import LetterSpool


class Distinct(NamedTuple):
    catalogue: pa.Table  # the rows that stay, under their final names
    row_of: np.ndarray  # for each row given, the one that stands for it
    notes: list[str]


def distinct(catalogue: pa.Table, letters: LetterSpool, files: list[str], rename: bool) -> Distinct:
    """One row for each name. A difference in case alone is no difference."""
    coded = pc.dictionary_encode(catalogue["seq"].combine_chunks())
    same_as = np.arange(len(coded))
    if len(coded.dictionary) == len(coded):
        return Distinct(catalogue, same_as, [])
    catalogue, notes = _with_reads_numbered(catalogue, coded.indices.to_numpy())
    catalogue = _with_regions_named(catalogue, coded.indices.to_numpy(), notes)
    coded = pc.dictionary_encode(catalogue["seq"].combine_chunks())
    if len(coded.dictionary) == len(coded):
        return Distinct(catalogue, same_as, notes)
    codes = coded.indices.to_numpy()
    names = catalogue["seq"].to_pylist()
    starts, lengths = catalogue["start"].to_pylist(), catalogue["length"].to_pylist()
    first_rows = {name: row for row, name in reversed(list(enumerate(names)))}
    versions = Counter[str]()
    seen: dict[tuple[str, bytes], int] = {}
    repeated, renamed = [], []

    def digest_of(row: int) -> bytes:
        digest = hashlib.sha256()
        for piece in letters.pieces(starts[row], lengths[row]):
            digest.update(piece.upper())
        return digest.digest()

    for row in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
        name = free = names[row]
        key = name, digest_of(row)
        if key not in seen and first_rows[name] != row:
            if not rename:
                raise _clash(catalogue, first_rows[name], row, files)
            while free in first_rows and key not in seen:
                versions[name] += 1
                free = f"{name}_{versions[name] + 1}"
                if first_rows.get(free, row) < row:  # it may be from an earlier ingest of this file
                    seen.setdefault((name, digest_of(first_rows[free])), same_as[first_rows[free]])
        same_as[row] = seen.setdefault(key, row)
        if same_as[row] != row:
            repeated.append(name)
        elif free != name:
            names[row], first_rows[free] = free, row
            renamed.append(f"{name} to {free}")
    if repeated:
        notes.append(
            f"kept one copy of {counted(len(repeated), 'sequence')} whose name and letters came "
            f"before: {listed(repeated)}; give copies their own names if each should count"
        )
    if renamed:
        notes.append(f"renamed {counted(len(renamed), 'sequence')}: {listed(renamed)}")
    keep = same_as == np.arange(len(same_as))
    catalogue = _with_facts_of_copies(with_column(catalogue, "seq", names), same_as)
    return Distinct(catalogue.filter(keep), (np.cumsum(keep) - 1)[same_as], notes)


def _with_reads_numbered(catalogue: pa.Table, codes: np.ndarray) -> tuple[pa.Table, list[str]]:
    """The second read called r is r#2. `codes` number the names."""
    reads = np.flatnonzero(catalogue["is_read"].fill_null(False).to_numpy())
    reads = reads[np.argsort(codes[reads], kind="stable")]
    earlier = np.zeros(len(codes), np.int64)
    earlier[reads] = np.arange(len(reads)) - np.searchsorted(codes[reads], codes[reads])
    if not earlier.any():
        return catalogue, []
    names = catalogue["seq"]
    numbers, mark = pa.array(earlier + 1).cast(names.type), pa.scalar("#", names.type)
    names = pc.if_else(earlier > 0, pc.binary_join_element_wise(names, numbers, mark), names)
    first = names[int(np.flatnonzero(earlier)[0])].as_py()
    count = counted(int(np.count_nonzero(earlier)), "read")
    return with_column(catalogue, "seq", names), [
        f"kept {count} whose name came before, with a number after it, as in {first[:200]}"
    ]


def _with_regions_named(catalogue: pa.Table, codes: np.ndarray, notes: list[str]) -> pa.Table:
    """NCBI gives a part of a record the whole one's accession, and says REGION: 501..560."""
    is_headed = pc.and_(catalogue["attributes"].is_valid(), catalogue["file"].is_valid())
    rows = np.flatnonzero(is_headed.to_numpy() & (np.bincount(codes)[codes] > 1))
    regions = {}
    for row, header in zip(rows, catalogue["attributes"].take(rows).to_pylist(), strict=True):
        accession = " ".join(dict(header).get("accession", ()))
        if found := re.search(r"REGION: *(complement\()?(\d+)\.\.(\d+)", accession):
            regions[row] = f"c{found[3]}-{found[2]}" if found[1] else f"{found[2]}-{found[3]}"
    if not regions:
        return catalogue
    names, lengths = catalogue["seq"].to_pylist(), catalogue["length"].to_numpy()
    is_stored = ~catalogue["file"].is_valid().to_numpy()
    # Copies of one region, such as its FASTA or its stored self, are not told apart.
    named = []
    for row, region in regions.items():
        others = np.flatnonzero(codes == codes[row])
        headers = catalogue["attributes"].take(others[is_stored[others]]).to_pylist()
        own = dict(catalogue["attributes"][row].as_py())["accession"]
        if (
            any(regions.get(other, region) != region for other in others)
            or np.ptp(lengths[others])
            or any(dict(header).get("accession") != own for header in headers if header)
        ):
            names[row] += f":{region}"
            named.append(names[row])
    if named:
        notes.append(f"regions of one accession are named with their ranges: {listed(named)}")
    return with_column(catalogue, "seq", names)


def _with_facts_of_copies(catalogue: pa.Table, same_as: np.ndarray) -> pa.Table:
    """A copy from GenBank tells what one from FASTA could not."""
    circular = catalogue["circular"].to_numpy().copy()
    circular[same_as[circular]] = True
    catalogue = with_column(catalogue, "circular", circular)
    for column in ("description", "genetic_code", "attributes"):
        known = np.flatnonzero(catalogue[column].is_valid().to_numpy())
        rows, first = np.unique(same_as[known], return_index=True)
        source = np.arange(len(same_as))
        source[rows] = known[first]
        catalogue = with_column(catalogue, column, catalogue[column].take(source))
    return catalogue


def _clash(catalogue: pa.Table, first: int, second: int, files: list[str]) -> InputError:
    earlier, later = place_of(catalogue, first, files), place_of(catalogue, second, files)
    remedy = "rename one, or use `ingest --rename-duplicates`"
    if earlier["file"] is None:
        where, remedy = "in the collection", f"{remedy}; --replace drops the old collection"
    elif earlier["file"] == later["file"]:
        where = f"on line {earlier['line']}" if earlier["line"] else "earlier"
    else:
        where, remedy = f"in {earlier['file']}", f"{remedy}; `ingest --each` keeps genomes apart"
    return InputError(
        f"the name {catalogue['seq'][second].as_py()!r} is used {where} for another sequence",
        remedy,
        **later,
    )
