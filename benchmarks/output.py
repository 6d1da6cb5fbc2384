"""The table writer's speed, and the time and peak memory of `get`.

python -m benchmarks.output [--scale 0.01]
"""

import argparse
import os
import shutil
import time

import numpy as np
import pyarrow as pa

from benchmarks.ingest_scale import WORK, fresh_store, genome, seqduck
from benchmarks.measure import show
from seqduck.analysis.search.tables import HITS
from seqduck.formats.tables import SHARED_FORMATS, write_table


def hits(count: int) -> pa.Table:
    """Rows with every column of `hits` filled."""
    random = np.random.default_rng(1)
    words = pa.array([f"WP_{number:09}.1" for number in range(5000)])
    columns = {}
    for name, kind, _ in HITS.columns:
        if pa.types.is_string(kind):
            columns[name] = words.take(random.integers(0, len(words), count))
        elif pa.types.is_floating(kind):
            columns[name] = random.random(count)
        elif pa.types.is_integer(kind):
            columns[name] = random.integers(1, 1000, count)
    place = {"collection": ["c"] * count, "strand": ["+"] * count}
    place |= {"seq": ["chr1"] * count, "target_length": [5000] * count}
    return HITS.rows(columns | place | {"end_pos": columns["start_pos"] + 300})


def seconds_to_write(rows: pa.Table, format: str) -> float:
    with open(os.devnull, "wb") as stream:
        started = time.perf_counter()
        write_table(rows, stream, format, {})
        return time.perf_counter() - started


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="share of the full sizes")
    scale = parser.parse_args().scale

    letters = int(400e6 * scale)
    fresh_store()
    seqduck("ingest", genome(letters, 2), "--name", "big")
    size = f"{letters / 1e9:.2f} GB of letters"
    for source, format, target in (
        ("plasmid:chr1:1000-2000", "fasta", ""),
        ("big:chr2:1000-2000", "fasta", "as the plasmid"),
        ("big", "gff3", "as the plasmid"),
        ("big", "fasta", f"not many copies of {size}"),
        ("big", "genbank", f"not many copies of {size}"),
    ):
        cost = seqduck("get", source, "--format", format)
        show(f"get {source} as {format}", cost, target)
    shutil.rmtree(WORK)

    for count, target in ((60_000, "under 0.2 s"), (1_000_000, "about 1 s")):
        rows = hits(int(count * scale))
        for format in SHARED_FORMATS:
            seconds_to_write(rows.slice(0, 1), format)  # imports
            what = f"{rows.num_rows:,} rows of {rows.num_columns} columns as {format}"
            show(what, f"{seconds_to_write(rows, format):.3f} s", target * (format == "tsv"))


if __name__ == "__main__":
    main()
