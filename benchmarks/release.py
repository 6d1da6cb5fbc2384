"""This checkout beside an earlier commit: python -m benchmarks.release [COMMIT] [--repeats N]

Start-up, search, map and gene calling, taking turns. The least time of each is given, and the
rows of the two must be the same in every column that both have.
"""

import argparse
import subprocess
import sys

import pyarrow.csv as csv

from benchmarks import search_data
from benchmarks.measure import DATA, ROOT, THREADS, debian_data, measure, show, work_folder
from benchmarks.simulated_reads import wgsim

FOLDER = work_folder("release")


def checkout(commit):
    folder = work_folder(f"release/{commit}", fresh=True)
    archive = subprocess.check_output(["git", "archive", commit, "seqduck"], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    return folder


def workloads():
    """The collections to store, and the commands to time."""
    fly = next(debian_data("augustus-doc").rglob("chr2R.fa"))
    first, second = wgsim(fly, FOLDER / "reads", 200_000)
    coli = DATA / "genomes/escherichia-coli-k12-mg1655.fa.gz"
    stored = {name: search_data.fasta(name) for name in ("proteins", "genomes")}
    search = ("--max-hits", 0, "--threads", THREADS)
    return stored | {"fly": fly, "coli": coli}, {
        "start-up": ("sql", "SELECT 1"),
        "PROTEOME": ("search", search_data.fasta("proteome"), "proteins", *search),
        "DNA": ("search", search_data.fasta("cds"), "genomes", *search),
        "DNA, fast": (
            "search",
            search_data.fasta("cds"),
            "genomes",
            *search,
            "--sensitivity",
            "fast",
        ),
        "READS": ("map", first, "fly", "--mates", second, "--threads", THREADS),
        "GENES, E. coli": ("genes", "call", "coli", "--threads", THREADS),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="b827f72")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    trees, scratch = [checkout(options.commit), ROOT], work_folder("release/stores", fresh=True)

    def seconds(side, *words):
        program = ("env", f"PYTHONPATH={trees[side]}", sys.executable, "-P", "-m", "seqduck")
        store = ("--db", scratch / f"{side}.duckdb")
        return measure(*program, *words, *store, output=scratch / f"{side}.tsv").seconds

    collections, commands = workloads()
    for name, path in collections.items():
        for side in (0, 1):
            seconds(side, "ingest", path, "--name", name)
    for name, words in commands.items():
        repeats = options.repeats * (5 if name == "start-up" else 1)
        # The first turn builds indexes and compiles kernels.
        turns = [[seconds(side, *words) for side in (0, 1)] for _ in range(1 + repeats)][1:]
        then, now = map(min, zip(*turns, strict=True))
        tabs = csv.ParseOptions(delimiter="\t")
        old, new = (csv.read_csv(scratch / f"{side}.tsv", parse_options=tabs) for side in (0, 1))
        same = "the same rows" if new.select(old.column_names).equals(old) else "OTHER ROWS"
        show(f"{name}: {options.commit} {then:.2f} s, now {now:.2f} s", f"{now / then:.2f}x", same)


if __name__ == "__main__":
    main()
