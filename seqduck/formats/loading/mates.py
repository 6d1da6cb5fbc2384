"""Two files of reads as one of pairs."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import InputError
from seqduck.core.report import counted
from seqduck.formats.loading.reads import READS

_REMEDY = "give files with the same reads in the same order; filter the two together"
_MARKS = [pa.array([sign + number for sign in "/._-:"]) for number in "12"]


def paired(
    firsts: Iterator[pa.Table], seconds: Iterator[pa.Table], first_file: str, second_file: str
) -> Iterator[pa.Table]:
    """Tables in which each read is followed by its mate, both under the pair's name."""
    one = other = READS.empty_table()
    pairs, firsts, seconds = 0, filter(len, firsts), filter(len, seconds)
    while True:
        one, other = one or next(firsts, one), other or next(seconds, other)
        if not (count := min(len(one), len(other))):
            break
        names = _shared_names(one[:count], other[:count], first_file, second_file)
        both = pa.concat_tables(each[:count].set_column(0, "name", names) for each in (one, other))
        yield both.take(np.arange(2 * count).reshape(2, count).T.ravel())
        one, other, pairs = one[count:], other[count:], pairs + count
    if rest := one or other:
        longer, shorter = (first_file, second_file) if one else (second_file, first_file)
        raise InputError(
            f"the mates are out of step: {rest['name'][0].as_py()[:200]!r} has no mate, as "
            f"{shorter} ends after {counted(pairs, 'read')}",
            _REMEDY,
            file=longer,
            line=rest["line"][0].as_py() or None,
        )


def _shared_names(one: pa.Table, other: pa.Table, first_file: str, second_file: str) -> pa.Array:
    """Mates have one name, or names that differ only in a closing /1 and /2, or the like."""
    names = one["name"], other["name"]
    equal = pc.equal(*names)
    if pc.all(equal).as_py():
        return names[0]
    stems = [pc.utf8_slice_codeunits(each, 0, -2) for each in names]
    ends = [pc.utf8_slice_codeunits(each, -2) for each in names]
    marked = pc.or_(
        *(pc.and_(pc.is_in(ends[0], a), pc.is_in(ends[1], b)) for a, b in (_MARKS, _MARKS[::-1]))
    )
    marked = pc.and_(marked, pc.and_(pc.equal(*stems), pc.not_equal(stems[0], "")))
    if (wrong := pc.index(pc.or_(equal, marked), False).as_py()) >= 0:
        first, second = (each[wrong].as_py()[:200] for each in names)
        raise InputError(
            f"the mates are out of step: {second!r} stands where {first_file} has {first!r}",
            _REMEDY,
            file=second_file,
            line=other["line"][wrong].as_py() or None,
        )
    return pc.if_else(equal, names[0], stems[0])
