"""Many pneumococci, beside BLAST.

python -m benchmarks.isolates [PART...] [--size 50] [--reuse-peers]

The parts are search, service, upkeep, genes and small. Up to 500 isolates are real; more are made
by mutating and recombining them. Each run loads a fresh store, unless `search` is left out.
"""

import argparse
import json
import os
import random
import shutil
import statistics
import subprocess
import time

import duckdb
import pyrodigal
from Bio.Seq import reverse_complement

from benchmarks.measure import DATA, SEQDUCK, THREADS, Cost, measure, show, typical, work_folder
from benchmarks.search_data import write
from tests.service.serving import serving

EVALUE = 1e-10
SEARCH = ("--evalue", EVALUE, "--max-hits", 0, "--threads", THREADS)
SMALL_COLLECTIONS, SMALL_BASES = 2000, 20_000
# Each made isolate: about what separates two of one lineage.
_SUBSTITUTIONS, _IMPORTS, _IMPORT_BASES, _ANCHOR = 100, 4, 6000, 32


def contigs_of(path):
    lines = path.read_text().splitlines()  # a line for each contig
    return [(title[1:], bases) for title, bases in zip(lines[::2], lines[1::2], strict=True)]


def real_isolates():
    folder = work_folder("isolates")
    if not (folder / "unpacked").exists():
        command = ["tar", "-I", "zstd --long=27", "-xf", DATA / "isolates/pneumococcus.tar.zst"]
        subprocess.run(command, cwd=folder, check=True)
        (folder / "unpacked").touch()
    return sorted(folder.glob("pneumococcus/*.fa"))


def descendant(parent, donor, chance):
    """With stretches of the donor in place of its own, found by their ends, and substitutions."""
    titles, contigs = zip(*contigs_of(parent), strict=True)
    contigs = [bytearray(each.encode()) for each in contigs]
    forward = "|".join(bases for _, bases in contigs_of(donor)).encode()
    strands = b"|".join([forward, reverse_complement(forward.decode()).encode()])
    weights = list(map(len, contigs))
    for contig in chance.choices(contigs, weights, k=_IMPORTS):
        start = chance.randrange(max(len(contig) - _IMPORT_BASES, 1))
        own = contig[start : start + _IMPORT_BASES]
        first = strands.find(own[:_ANCHOR])
        last = strands.find(own[-_ANCHOR:], first, first + 2 * _IMPORT_BASES)
        if 0 <= first < last and b"|" not in strands[first:last]:
            contig[start : start + len(own)] = strands[first : last + _ANCHOR]
    for contig in chance.choices(contigs, weights, k=_SUBSTITUTIONS):
        contig[chance.randrange(len(contig))] = chance.choice(b"ACGT")
    return zip(titles, (each.decode() for each in contigs), strict=True)


def isolates(size):
    """The last is the one that is left out, and is the same at every size."""
    real = real_isolates()
    if size <= len(real):
        return real[::-1][:: len(real) // size][:size][::-1]
    paths = [work_folder("isolates/made") / f"made{n}.fa" for n in range(size - len(real))]
    for number, path in enumerate(paths):
        if not path.exists():
            chance = random.Random(number)
            write(
                path.with_suffix(".tmp"), descendant(*chance.sample(real[:-1], 2), chance)
            ).rename(path)
    return [*paths, *real]


def queries():
    """Files of the left-out isolate's genes: one, every fourth, and that one's protein."""
    paths = [work_folder("isolates") / name for name in ("one.fa", "many.fa", "one.faa")]
    if not paths[-1].exists():
        contigs, finder = (
            [bases for _, bases in contigs_of(real_isolates()[-1])],
            pyrodigal.GeneFinder(),
        )
        finder.train(*contigs)
        genes = [each for bases in contigs for each in finder.find_genes(bases)]
        genes = [each for each in genes if len(each.sequence()) >= 300]
        middling = [each for each in genes if 1000 <= len(each.sequence()) <= 1500]
        one = middling[len(middling) // 2]
        write(paths[0], [("one", one.sequence())])
        write(paths[1], [(f"g{n}", each.sequence()) for n, each in enumerate(genes[::4])])
        write(paths[2], [("one", one.translate().rstrip("*"))])
    return dict(zip(("one gene", "many genes", "one protein"), paths, strict=True))


class Study:
    def __init__(self, size, reuse_peers):
        *self.files, self.last = isolates(size)
        self.folder, self.queries = work_folder(f"isolates/{size}"), queries()
        self.store = self.folder / "store.duckdb"
        figures = self.folder / "blast.json"
        if not (reuse_peers and figures.exists()):
            figures.write_text(json.dumps(self._run_blast()))
        self.blast = {name: Cost(*cost) for name, cost in json.loads(figures.read_text()).items()}

    def _run_blast(self):
        whole, database = self.folder / "all.fa", self.folder / "blast/db"
        with open(whole, "w") as stream:
            for path in self.files:  # with names that tell the isolate
                stream.write(path.read_text().replace(">", f">{path.stem}/"))
        costs = {"ready": measure("makeblastdb", "-in", whole, "-dbtype", "nucl", "-out", database)}
        whole.unlink()
        for name, query in self.queries.items():
            command = ["tblastn" if query.suffix == ".faa" else "blastn", "-query", query]
            command += ["-db", database, "-evalue", EVALUE, "-outfmt", 6, "-num_threads", THREADS]
            command += ["-max_target_seqs", 1_000_000]
            costs[name] = typical(*command, output=self.folder / f"{query.name}.blast")
        shutil.rmtree(database.parent)
        return costs

    def command(self, *words):
        return (*SEQDUCK, *words, "--db", self.store)

    def bytes_in(self, pattern):
        return sum(each.stat().st_size for each in self.folder.glob(pattern) if each.is_file())

    def recall(self, query, ours):
        """The share of BLAST's pairs of 90% identity over 100 columns that we have too."""
        return duckdb.execute(
            """SELECT count(found.query) / count(*) FROM (
                SELECT DISTINCT column00 AS query, column01 AS target
                FROM read_csv(?, header = false) WHERE column02 >= 90 AND column03 >= 100)
            LEFT JOIN (
                SELECT DISTINCT query, collection || '/' || seq AS target
                FROM read_csv(?, all_varchar = true)) AS found USING (query, target)""",
            [str(self.folder / f"{query.name}.blast"), str(ours)],
        ).fetchall()[0][0]


def compile_kernels(study):
    """On near copies of one isolate, which are packed as the real ones will be."""
    store = ("--db", work_folder("isolates/few", fresh=True) / "store.duckdb")
    contigs = contigs_of(study.last)
    files = [write(store[1].with_name(f"{n}.fa"), contigs[n:]) for n in range(6)]
    measure(*SEQDUCK, "ingest", *files, "--each", *store)
    for query in study.queries.values():
        measure(*SEQDUCK, "search", query, "*", *SEARCH, *store)


def search(study):
    compile_kernels(study)
    for path in study.folder.glob("store.duckdb*"):
        (shutil.rmtree if path.is_dir() else os.unlink)(path)
    steps = [
        measure(*study.command("ingest", *study.files, "--each")),
        measure(*study.command("index", "*", "--threads", THREADS)),
    ]
    ready = Cost(sum(each.seconds for each in steps), max(each.gigabytes for each in steps))
    with duckdb.connect(study.store, read_only=True) as connection:
        ((bases,),) = connection.execute("SELECT sum(letters) FROM collections").fetchall()
    print(f"{len(study.files):,} isolates, {bases / 1e6:,.0f} Mb")
    show("makeblastdb", study.blast["ready"])
    show("ingest", steps[0])
    show("index", steps[1])
    show(
        "  both, in times makeblastdb's",
        f"{ready.seconds / study.blast['ready'].seconds:.1f}",
        "at most 8, in 4 GB",
    )
    stored, indexed = study.bytes_in("store.duckdb"), study.bytes_in("store.duckdb.index/**/*")
    show(
        "bytes a base: store + index",
        f"{stored / bases:.2f} + {indexed / bases:.2f}",
        "at most 1.5",
    )
    show("index --translated", measure(*study.command("index", "*", "--translated")))
    show("  bytes a base", f"{(study.bytes_in('store.duckdb.index/**/*') - indexed) / bases:.2f}")
    targets = {"one gene": "at least 0.33", "many genes": "at least 5", "one protein": "at least 4"}
    for name, query in study.queries.items():
        output, blast = study.folder / "hits.tsv", study.blast[name]
        cost = typical(*study.command("search", query, "*", *SEARCH), output=output)
        show(f"{name}: BLAST", blast)
        show(f"{name}: seqduck", cost)
        show("  times as fast", f"{blast.seconds / cost.seconds:.2f}", targets[name])
        show("  recall", f"{study.recall(query, output):.4f}", "at least 0.999")
    tenth = ",".join(path.stem for path in study.files[::10])
    for what, target in (("a tenth of them", tenth), ("one of them", study.files[0].stem)):
        command = study.command("search", study.queries["many genes"], target, *SEARCH)
        show(f"many genes, in {what}", typical(*command))


def service(study):
    body = {"query": contigs_of(study.queries["one gene"])[0][1], "target": "*"}
    body |= {"evalue": EVALUE, "max_hits": 0}
    with serving(study.store) as server:
        times = []
        for _ in range(12):
            started = time.perf_counter()
            assert server.start("search", **body).json()["row_count"]
            times.append(time.perf_counter() - started)
    target = f"under megablast's {study.blast['one gene'].seconds:.2f} s"
    show("one gene, through the warm service", f"{statistics.median(times[2:]):.2f} s", target)


def upkeep(study):
    added = measure(*study.command("ingest", study.last)).seconds
    added += measure(*study.command("search", study.queries["one gene"], "*", *SEARCH)).seconds
    show("one more isolate, and a search", f"{added:.2f} s", "under 4 s")
    show("rm of that one", measure(*study.command("rm", study.last.stem, "--yes")), "under 2 s")
    show("check", measure(*study.command("check")))


def genes(study):
    cost = measure(*study.command("genes", "call", "*", "--threads", THREADS))
    show("genes call '*'", cost, "within 4 GB")


def small(study):
    folder, chance = work_folder("isolates/small", fresh=True), random.Random(1)
    contigs = [e for path in study.files[:49] for _, e in contigs_of(path) if len(e) > SMALL_BASES]
    records = []
    for number, contig in enumerate(chance.choices(contigs, k=SMALL_COLLECTIONS)):
        start = chance.randrange(len(contig) - SMALL_BASES)
        records.append((f"c{number}", contig[start : start + SMALL_BASES]))
    layouts = {
        "one collection": [write(folder / "all.fa", records)],
        f"{SMALL_COLLECTIONS:,} collections": [write(folder / f"{e[0]}.fa", [e]) for e in records],
    }
    seconds = []
    for what, files in layouts.items():
        store = ("--db", folder / f"{len(files)}.duckdb")
        measure(*SEQDUCK, "ingest", *files, "--each", *store)
        command = (*SEQDUCK, "search", study.queries["one gene"], "*", *SEARCH, *store)
        measure(*command)  # indexes
        seconds.append(typical(*command).seconds)
        show(f"one gene in 40 Mb as {what}", f"{seconds[-1]:.2f} s")
    show("  the ratio", f"{seconds[1] / seconds[0]:.2f}", "at most 1.5")


PARTS = {each.__name__: each for each in (search, service, upkeep, genes, small)}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--size", type=int, default=500, help="how many isolates")
    parser.add_argument("--reuse-peers", action="store_true", help="take BLAST's last run")
    arguments = parser.parse_args()
    study = Study(arguments.size, arguments.reuse_peers)
    for name in arguments.parts or PARTS:
        PARTS[name](study)


if __name__ == "__main__":
    main()
