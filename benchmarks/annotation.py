"""Ingest of annotation beside a release: python -m benchmarks.annotation [COMMIT] [--repeats N]

The figures are the least CPU seconds of whole processes, which take turns on new stores. The larger
fly is ten copies of the smaller, on sequences of other names.
"""

import argparse
import gzip
import os
import re
import sys

from benchmarks.measure import DATA, ROOT, measure, show, work_folder
from benchmarks.release import checkout

FOLDER = work_folder("annotation")


def flies(copies):
    annotation, genome = (
        gzip.decompress((DATA / f"eukaryote/drosophila-1pct{end}.gz").read_bytes()).decode()
        for end in ("-coding-genes.gff3", ".fa")
    )
    annotation = re.sub(r"(?m)^#.*\n", "", annotation)
    files = [FOLDER / f"flies{copies}.{suffix}" for suffix in ("fa", "gff3")]
    files[0].write_text("".join(genome.replace(">", f">{n}_") for n in range(copies)))
    renamed = (
        re.sub(r"(?m)^(?=.)|(?<=ID=)|(?<=Parent=)", f"{n}_", annotation) for n in range(copies)
    )
    files[1].write_text("##gff-version 3\n" + "".join(renamed))
    return files


def cpu_seconds(tree, files):
    store = work_folder("annotation/store", fresh=True) / "a.duckdb"
    program = ("env", f"PYTHONPATH={tree}", sys.executable, "-P", "-m", "seqduck")
    before = sum(os.times()[2:4])
    measure(*program, "ingest", *files, "--name", "a", "--db", store)
    return sum(os.times()[2:4]) - before


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="b827f72")
    parser.add_argument("--repeats", type=int, default=2)
    options = parser.parse_args()
    trees, now = (checkout(options.commit), ROOT), {}
    workloads = {
        "E. coli, GenBank": [DATA / "genomes/escherichia-coli-k12-mg1655.gbk.gz"],
        "yeast, GFF3": [DATA / f"eukaryote/yeast-s288c-r64.{x}.gz" for x in ("fa", "gff3")],
        "fly, 9,126 lines": flies(3),
        "fly, 91,260 lines": flies(30),
    }
    for tree in trees:  # bytecode and kernels
        cpu_seconds(tree, flies(1))
    for name, files in workloads.items():
        turns = [[cpu_seconds(tree, files) for tree in trees] for _ in range(options.repeats)]
        then, now[name] = map(min, zip(*turns, strict=True))
        both = f"{name}: {options.commit} {then:.2f} s, now {now[name]:.2f} s"
        show(both, f"{now[name] / then:.2f}x", "at most 1.2x")
    *_, small, large = now.values()
    show("ten times the features", f"{large / small:.1f}x", "at most 10x")


if __name__ == "__main__":
    main()
