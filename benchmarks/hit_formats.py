"""The writers of hits, and the BLAST stand-in's rows beside those of BLAST+.

python -m benchmarks.hit_formats [--scale 0.1]   (with BLAST+ on PATH)
"""

import argparse
import gzip
import io
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
from Bio import SeqIO

import seqduck
from seqduck.framework.result import Result

WORK = Path(__file__).parent / "work" / "hit_formats"
SHARED = Path(os.environ.get("SEQDUCK_SHARED", Path(__file__).parents[2] / "shared"))
GENOMES = SHARED / "data/genomes"
PLAIN = ["-comp_based_stats", "0", "-seg", "no"]
COMPARED = [
    ("blastn", "genes.fa", "nucl", []),
    ("blastn", "genes.fa", "nucl", ["-task", "blastn"]),
    ("blastp", "proteins.fa", "prot", PLAIN),
    ("blastx", "genes.fa", "prot", PLAIN),
    ("tblastn", "proteins.fa", "nucl", PLAIN),
]


def prepare(count: int) -> None:
    """E. coli's genome and proteins, and as queries some genes with random changes."""
    with gzip.open(GENOMES / "escherichia-coli-k12-mg1655.gbk.gz", "rt") as stream:
        record = SeqIO.read(stream, "genbank")
    coding = [each for each in record.features if "translation" in each.qualifiers]
    chosen, random, genes = coding[:: len(coding) // count][:count], np.random.default_rng(0), []
    for feature in chosen:
        bases = np.array(list(feature.extract(record.seq)))
        changed = random.random(len(bases)) < 0.05
        genes.append("".join(np.where(changed, random.choice(list("ACGT"), len(bases)), bases)))
    files = {
        "nucl.fa": [record.seq],
        "prot.fa": [each.qualifiers["translation"][0] for each in coding],
        "genes.fa": genes,
        "proteins.fa": [each.qualifiers["translation"][0] for each in chosen],
    }
    for name, records in files.items():
        (WORK / name).write_text("".join(f">s{n}\n{text}\n" for n, text in enumerate(records)))


def time_writers(count: int) -> None:
    genome = (WORK / "nucl.fa").read_text().split()[1]
    reads = "".join(f">r{n}\n{genome[70 * n : 70 * n + 150]}\n" for n in range(count))
    (WORK / "reads.fa").write_text(reads)
    db = seqduck.connect(WORK / "s.duckdb")
    result: Result = db.search(WORK / "reads.fa", WORK / "nucl.fa", max_rows_per_pair=1)
    print(f"{'format':12}{'seconds':>8}   for {len(result):,} rows")
    for format in ("blast6", "paf", "sam", "psl", "alignment"):
        started = time.perf_counter()
        result.write(io.BytesIO(), format)
        target = "   target: 0.2 for 60,000" * (format == "blast6")
        print(f"{format:12}{time.perf_counter() - started:8.2f}{target}")


def run(*command: str) -> tuple[list[list[str]], float]:
    started = time.perf_counter()
    done = subprocess.run(command, cwd=WORK, capture_output=True, text=True, check=True)
    return [line.split("\t") for line in done.stdout.splitlines()], time.perf_counter() - started


def compare() -> None:
    ours = (sys.executable, "-m", "seqduck")
    for kind in ("nucl", "prot"):
        for prefix in ((), ours):
            run(*prefix, "makeblastdb", "-in", f"{kind}.fa", "-dbtype", kind, "-out", kind)
    print(
        "\nprogram            BLAST's rows  found  same ends  and score  E in 2x  seconds  BLAST's"
    )
    for program, query, kind, flags in COMPARED:
        line = [program, "-query", query, "-db", kind, *flags, "-num_threads", "2"]
        line += ["-outfmt", "6 qseqid sseqid qstart qend sstart send score evalue"]
        run(*ours, *line, "-evalue", "1e-100")  # builds the index
        (found, seconds), (expected, theirs) = run(*ours, *line), run(*line)
        expected = [row for row in expected if float(row[7]) <= 1e-5]
        spans: dict[tuple[str, ...], list[list[int]]] = {}
        for row in found:
            spans.setdefault(tuple(row[:2]), []).append(sorted(map(int, row[4:6])))
        overlapping = sum(
            any(
                start <= max(map(int, row[4:6])) and min(map(int, row[4:6])) <= end
                for start, end in spans.get(tuple(row[:2]), [])
            )
            for row in expected
        )
        counts = [overlapping]
        for width in (6, 7):
            known = {tuple(row[:width]) for row in found}
            counts.append(sum(tuple(row[:width]) in known for row in expected))
        evalues = {tuple(row[:7]): float(row[7]) for row in found}
        counts.append(
            sum(
                float(row[7]) / 2 <= evalues.get(tuple(row[:7]), -1) <= float(row[7]) * 2
                for row in expected
            )
        )
        shares = "".join(f"{count / len(expected):9.3f}" for count in counts)
        name = " ".join([program, *flags * (flags != PLAIN)])
        print(f"{name:22}{len(expected):9,}{shares}{seconds:9.1f}{theirs:9.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="a share of the full sizes")
    scale = parser.parse_args().scale
    shutil.rmtree(WORK, ignore_errors=True)
    WORK.mkdir(parents=True)
    prepare(max(int(200 * scale), 1))
    time_writers(max(int(60_000 * scale), 1))
    compare()
    shutil.rmtree(WORK)


if __name__ == "__main__":
    main()
