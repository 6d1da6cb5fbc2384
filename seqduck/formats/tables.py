"""The one table writer: every result leaves through here."""

from collections.abc import Callable, Collection, Mapping
from pathlib import PurePath
from typing import TYPE_CHECKING, BinaryIO

import pyarrow as pa

from seqduck.formats.writers.compression import COMPRESSION_SUFFIXES

if TYPE_CHECKING:
    from seqduck.formats.writers.located import LandmarkLookup
    from seqduck.formats.writers.names import Sharing

Writer = Callable[[pa.Table, BinaryIO], None]

SHARED_FORMATS = ("tsv", "csv", "json", "parquet", "bed", "gff3")

# Any other suffix stands for the format of the same name.
_FORMATS_BY_SUFFIX = {
    **dict.fromkeys(("fa", "faa", "fna", "ffn", "fas", "fsa", "pep"), "fasta"),
    **dict.fromkeys(("gb", "gbk", "gbff", "gp", "gpff"), "genbank"),
    **dict.fromkeys(("afa", "mfa"), "fasta"),
    **dict.fromkeys(("aln", "clw"), "clustal"),
    **dict.fromkeys(("sto", "stk"), "stockholm"),
    **dict.fromkeys(("nwk", "tre", "tree", "dnd"), "newick"),
    "phy": "phylip",
    "gff": "gff3",
    "m8": "blast6",
    "b6": "blast6",
    "tab": "tsv",
    "pq": "parquet",
    "fq": "fastq",
    "bw": "bigwig",
    "bb": "bigbed",
    **dict.fromkeys(("bg", "bdg"), "bedgraph"),
    **dict.fromkeys(("nex", "nxs"), "nexus"),
}
# A file with one of these suffixes must hold that format. Any other, such as .txt, says nothing.
KNOWN_FORMATS = frozenset(
    (
        *SHARED_FORMATS,
        *_FORMATS_BY_SUFFIX.values(),
        *("gtf", "psl", "sam", "paf", "needle", "dbn", "ct", "meme", "jaspar", "transfac", "homer"),
        *("bam", "cram", "vcf", "bcf", "gvcf", "wig", "narrowpeak", "broadpeak", "bedpe", "maf"),
        *("2bit", "embl", "dna", "hmm", "gfa", "chain", "axt", "a2m", "a3m", "pdb"),
        *("xlsx", "xls", "ods", "xml", "html", "jsonl", "ndjson", "yaml", "docx"),
        *("feather", "arrow", "h5", "hdf5", "npy", "pkl", "rds", "sqlite", "duckdb"),
        *("png", "svg", "pdf", "jpg", "jpeg", "tif", "tiff", "eps", "zip", "tar", "tgz"),
    )
)


def format_of(path: str, own: Collection[str] = ()) -> str | None:
    """The format that a file's suffix stands for, compression aside. One of `own` means itself."""
    name = PurePath(path.lower())
    suffix = (PurePath(name.stem) if name.suffix in COMPRESSION_SUFFIXES else name).suffix[1:]
    if suffix == "aln" and "needle" in own:  # it is used for pairs too
        return "needle"
    return suffix if suffix in own else _FORMATS_BY_SUFFIX.get(suffix, suffix) or None


def write_table(
    rows: pa.Table,
    stream: BinaryIO,
    format: str,
    own: Mapping[str, Writer],
    landmarks: "LandmarkLookup | None" = None,
    sharing: "Sharing | None" = None,
) -> None:
    """Write rows in a shared format, or with one of the result's `own` writers.

    `landmarks` finds the sequences that rows lie on, so that BED and GFF3 see a circle's origin.
    """
    if format in own:
        own[format](rows, stream)
    elif format in ("bed", "gff3"):
        from seqduck.formats.writers import bed, gff3, located, names

        rows = located.checked_locations(located.with_positions(rows, format), format)
        writer = bed.write_bed if format == "bed" else gff3.write_gff3
        rows, under = names.named_apart(rows, landmarks(rows) if landmarks else {}, sharing)
        writer(rows, stream, under)
    else:
        from seqduck.formats.writers import tabular

        getattr(tabular, f"write_{format}")(rows, stream)
