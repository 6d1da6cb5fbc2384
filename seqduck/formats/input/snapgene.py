"""SnapGene's .dna files, read by Biopython and handed on as GenBank text."""

import io
import struct
from collections.abc import Iterator
from typing import Any
from xml.parsers.expat import ExpatError

from seqduck.core.errors import InputError
from seqduck.formats.input.detection import plain_name

SNAPGENE = b"\x09\0\0\0\x0eSnapGene"
_INDENT = " " * 21


def as_genbank(data: bytes, file: str) -> bytes:
    """The sequence is named after the file, as SnapGene shows it."""
    from Bio import SeqIO

    try:
        record = SeqIO.read(io.BytesIO(data), "snapgene")
        letters = str(record.seq)
    except (ValueError, TypeError, AttributeError, struct.error, ExpatError) as error:
        raise InputError(
            f"this SnapGene file is damaged or holds no DNA ({error})",
            "export it from SnapGene as GenBank or FASTA",
            file=file,
        ) from None
    name = "_".join(plain_name(file).stem.split())
    lines = [f"LOCUS       {name} {len(letters)} bp DNA {record.annotations['topology']}"]
    if not record.description.startswith("<unknown"):
        lines.append(f"DEFINITION  {' '.join(record.description.split())}")
    lines.append("FEATURES")
    for feature in record.features:
        lines += _feature_lines(feature, len(letters))
    return "\n".join([*lines, "ORIGIN", letters, "//", ""]).encode()


def _feature_lines(feature: Any, length: int) -> Iterator[str]:
    spans = [[int(part.start) + 1, int(part.end)] for part in feature.location.parts]
    is_reverse = feature.location.strand == -1
    if is_reverse:
        # Biopython gives the halves of a segment over the origin in the + strand's order.
        for place in range(len(spans) - 1):
            if spans[place][1] == length and spans[place + 1][0] == 1:
                spans[place], spans[place + 1] = spans[place + 1], spans[place]
                break
        spans.reverse()
    joined = spans[:1]
    for start, end in spans[1:]:  # segments that touch differ only in name or colour
        if start == joined[-1][1] + 1:
            joined[-1][1] = end
        else:
            joined.append([start, end])
    location = ",".join(f"{start}..{end}" for start, end in joined)
    location = f"join({location})" if len(joined) > 1 else location
    kind = " ".join(feature.type.split()) or "misc_feature"
    yield f"     {kind:14}  {f'complement({location})' if is_reverse else location}"
    for key, values in feature.qualifiers.items():
        for value in values:
            text = " ".join(str(value).split()).replace('"', '""')
            if key == "translation":  # commas part its segments
                text = text.replace(",", "").removesuffix("*")
            yield f'{_INDENT}/{"_".join(key.split())}="{text}"'
