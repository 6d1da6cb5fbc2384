"""Features as GTF, in which every line names its gene and its transcript."""

from typing import BinaryIO

from seqduck.formats.writers.conversion.genes import Annotation
from seqduck.formats.writers.conversion.to_gtf import gtf_features
from seqduck.formats.writers.fasta import one_word
from seqduck.formats.writers.located import number_text

_ESCAPES = str.maketrans({"\\": "\\\\", '"': '\\"', "\t": "\\t", "\n": "\\n", "\r": "\\r"})
_ONE_CELL = str.maketrans("\t\n\r", "   ")
_KEY = str.maketrans(';"#', "___")


def write_gtf(annotation: Annotation, stream: BinaryIO) -> None:
    for line in gtf_features(annotation):
        pairs = " ".join(
            f'{one_word(key).translate(_KEY)} "{value.translate(_ESCAPES)}";'
            for key, values in line.attributes.items()
            for value in values
        )
        head = (line.seq, line.source or ".", line.feature_type)
        head_text = "\t".join(text.translate(_ONE_CELL) for text in head)
        for (start, end, strand), phase in zip(line.parts, line.phases(), strict=True):
            cells = (start, end, number_text(line.score), strand or ".", number_text(phase), pairs)
            stream.write(("\t".join(map(str, (head_text, *cells))) + "\n").encode())
