"""Limits on input, far above real use. docs/input.md states them; past one, a file is refused."""

# Lines of letters in FASTA are exempt, since they are never held whole.
LINE_BYTES = 64 << 20
# Layers of compression, and of folders within a folder.
COMPRESSION_LAYERS = 4
FOLDER_DEPTH = 32
FILES = 100_000
# DNA packs to a quarter, and hard-masked DNA to a fiftieth; gzip's ceiling is near 1,030.
EXPANSION_RATIO = 500
EXPANSION_FREE_BYTES = 256 << 20
# What an xz or zstd file may ask for in order to be unpacked; `zstd --long=31` needs it all.
DECOMPRESSOR_MEMORY_LOG2 = 31
# The standard forbids nesting beyond complement(join()); files in the wild go a level deeper.
LOCATION_NESTING = 20
TABLE_COLUMNS = 20_000
SHEET_CELLS = 50_000_000
# A format shows itself, and a table's header comes, within this much of the start.
HEAD_BYTES = 256 << 10
TITLE_LINES = 50


def megabytes(count: int) -> str:
    return f"{count >> 20:,} MB"
