"""Write store.tar.xz with release 0.1.0 (commit b827f72), and with no other.

    git worktree add ../release b827f72
    PYTHONPATH=$PWD/../release python tests/releases/0.1.0/make.py

It holds a working folder: the store, the files that its runs read, and answers.json, which has
what the release answered. Paths are relative, so the folder can be unpacked anywhere.
"""

import gzip
import json
import os
import random
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
import tempfile
from contextlib import chdir
from itertools import pairwise
from pathlib import Path

import duckdb
from Bio import SeqIO
from Bio.Seq import reverse_complement, translate

import seqduck

STORE = "seqduck.duckdb"
chance = random.Random(1)

COMMANDS = """
ingest archaeon.gbk --name archaeon
ingest eukaryote.fa eukaryote.gff3 --name eukaryote
ingest plasmid.fa --circular
ingest proteins.faa
ingest isolates.csv
ingest regions.csv --name promoters
index plasmid
search queries.fa archaeon,plasmid
search proteins proteins
search proteins.faa archaeon
search family.faa proteins --matrix BLOSUM45 --max-hits 3
search transcripts.fa eukaryote --spliced
genes train archaeon --name prokaryotic --using annotation
genes train eukaryote --name eukaryotic
genes call eukaryote --model eukaryotic --evidence last
genes call archaeon --model prokaryotic
genes compare last archaeon
genes orfs plasmid --window 96
motifs discover "sql:FROM upstream('last_genes', 25)" --strand forward --width 6 --count 1
motifs build eukaryote --at donor --name donor --folds 3
motifs scan last eukaryote --pvalue 1e-5
motifs compare donor donor
find GGATCC archaeon,plasmid
map reads.fq archaeon
classify reads.fq archaeon,plasmid
repeats archaeon plasmid --kind maximal
dotplot plasmid archaeon:contig:1-6000
msa family.faa
families last proteins
matrix build last --name mine
align family.faa proteins --matrix mine --mode local
fold hairpin.fa
composition archaeon --window 20000
composition archaeon --measure dinucleotides
composition plasmid --measure mutual-information
composition archaeon --measure codon-positions
composition archaeon --measure codon-usage
composition archaeon --measure codon-bias
segments archaeon --preset gc
shuffle hairpin.fa -k 2 --copies 2
words count plasmid -k 3
words count plasmid -k 6 --spectrum
words enrich archaeon -k 3
words rank queries.fa --scores scores.tsv -k 3
search "sql:FROM last_hits ORDER BY query, start_pos LIMIT 2" eukaryote
runs 8 --name panel
batch batch.toml
"""

# The release left these names free. Later releases have their own objects under some of them.
USER_OBJECTS = """
CREATE TABLE notes (id INTEGER PRIMARY KEY, note VARCHAR DEFAULT 'none');
INSERT INTO notes VALUES (1, 'first'), (2, 'second');
COMMENT ON TABLE notes IS 'Notes of the lab.';
CREATE TABLE transcripts AS SELECT 't1' AS name, 1200 AS bases;
CREATE TABLE current_hits AS SELECT 'mine' AS owner;
CREATE TABLE ani AS SELECT 'a' AS one, 'b' AS other, 98 AS percent;
CREATE VIEW current_genes AS SELECT collection, seq, start_pos FROM genes WHERE strand = '+';
CREATE VIEW strong_hits AS SELECT query, collection, score FROM hits
    WHERE evalue < 1e-20 AND run_id = 8;
CREATE VIEW every_hit_column AS SELECT * FROM hits;
CREATE MACRO presence(score) AS score > 100;
CREATE MACRO introns(id) AS TABLE SELECT note FROM notes WHERE notes.id <= id;
CREATE MACRO gc_percent(bases) AS round(100 * gc(bases));
"""
USER_QUERIES = (
    "FROM notes",
    "FROM transcripts",
    "FROM current_hits",
    "FROM ani",
    "FROM isolates",
    "FROM promoters",
    "FROM current_genes",
    "FROM strong_hits",
    "SELECT query, seq, start_pos FROM every_hit_column WHERE run_id = 8",
    "SELECT presence(99), presence(101)",
    "FROM introns(2)",
    "SELECT gc_percent('GGCA')",
)

# Commands whose rows rest on something stored: a model, a matrix or a motif.
USES = (
    "genes call archaeon --model prokaryotic",
    "genes call eukaryote --model eukaryotic",
    "matrix show mine",
    "align family.faa proteins --matrix mine --mode local",
    "motifs scan donor eukaryote --pvalue 1e-5",
)

BATCH = """\
inputs = "samples/*.fa"

[steps.load]
command = "ingest"
files = "{file}"
name = "{sample}"

[steps.found]
command = "search"
query = "queries.fa"
target = "{load}"
output = "out/{sample}.tsv"

[steps.counted]
command = "words count"
source = "{found}"
k = 2
"""


def dna(length):
    return "".join(chance.choices("ACGT", weights=(3, 2, 2, 3), k=length))


def mutated(sequence, rate, alphabet="ACGT"):
    return "".join(chance.choice(alphabet) if chance.random() < rate else c for c in sequence)


def fasta(path, records):
    Path(path).write_text("".join(f">{name}\n{each}\n" for name, each in records.items()))


def write_eukaryote(coding):
    """The archaeon's genes, each with two introns put in. Every second is on the - strand."""
    genome, lines = "", ["##gff-version 3"]
    for number, cds in enumerate(coding):
        cuts = [0, len(cds) // 3 + number % 3, 2 * len(cds) // 3, len(cds)]
        gene, exons = "", []
        for first, last in pairwise(cuts):
            gene += "GTAAGT" + dna(chance.randrange(50, 120)) + "TTTCTTTTCAG" if first else ""
            exons.append((len(gene) + 1, len(gene) + last - first, -first % 3))
            gene += cds[first:last]
        strand = "+-"[number % 2]
        if strand == "-":
            gene, size = reverse_complement(gene), len(gene) + 1
            exons = [(size - end, size - start, phase) for start, end, phase in exons]
        genome += dna(chance.randrange(400, 900))
        for start, end, phase in sorted(exons):
            place = f"{len(genome) + start}\t{len(genome) + end}"
            lines.append(f"chr1\t.\tCDS\t{place}\t.\t{strand}\t{phase}\tID=g{number}")
        genome += gene
    fasta("eukaryote.fa", {"chr1": genome + dna(500)})
    Path("eukaryote.gff3").write_text("\n".join(lines) + "\n")


def write_inputs():
    with gzip.open(Path(seqduck.__file__).parent / "data/NC_005791.1.gbk.gz", "rt") as stream:
        record = SeqIO.read(stream, "genbank")[:120_000]
    record.id = record.name = "contig"
    for feature in record.features:
        feature.qualifiers = {"locus_tag": feature.qualifiers.get("locus_tag", ["none"])}
    SeqIO.write(record, "archaeon.gbk", "genbank")
    genome = str(record.seq)
    coding = [str(each.extract(record.seq)) for each in record.features if each.type == "CDS"]
    coding = [cds for cds in coding if cds.startswith("ATG") and len(cds) % 3 == 0]
    coding = [cds for cds in coding if 300 < len(cds) < 1000 and translate(cds).count("*") == 1]
    write_eukaryote(coding[:40])
    fasta("transcripts.fa", {f"t{n}": mutated(cds, 0.02) for n, cds in enumerate(coding[:4])})
    proteins = {f"p{n}": translate(cds)[:-1] for n, cds in enumerate(coding[:5])}
    fasta("proteins.faa", proteins)
    amino_acids = "ARNDCQEGHILKMFPSTWYV"
    fasta("family.faa", {f"f{n}": mutated(proteins["p0"], 0.3, amino_acids) for n in range(6)})
    plasmid = genome[2000:3000] + dna(800) + genome[1000:2000]
    fasta("plasmid.fa", {"contig": plasmid})
    queries = {f"q{n}": mutated(genome[n * 900 : n * 900 + 400], 0.05) for n in range(8)}
    queries["over_origin"] = reverse_complement(plasmid[-200:] + plasmid[:200])
    fasta("queries.fa", queries)
    Path("scores.tsv").write_text("".join(f"{q}\t{n}\n" for n, q in enumerate(queries)))
    fasta("hairpin.fa", {"hairpin": "GGGGCUAUAGCUCAGCUGGGAGAGCGCUUGCAUGGCAUGCAAGAGGUCAGCGG"})
    reads = (mutated(genome[n * 700 : n * 700 + 150], 0.01) for n in range(20))
    Path("reads.fq").write_text(
        "".join(f"@r{n}\n{read}\n+\n{'I' * 150}\n" for n, read in enumerate(reads))
    )
    Path("isolates.csv").write_text("isolate,year\nsample1,2007\nsample2,2011\n")
    Path("regions.csv").write_text("gene,distance\ng0,35\ng1,10\n")
    Path("samples").mkdir()
    for number in (1, 2):
        fasta(f"samples/sample{number}.fa", {"contig_1": mutated(genome[:3000], 0.02)})
    Path("batch.toml").write_text(BATCH)


def command_line(*arguments):
    print("seqduck", shlex.join(arguments), file=sys.stderr)
    command = [sys.executable, "-m", "seqduck", *arguments]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def answers():
    """Asked of a copy, so that the store itself gains no runs."""
    shutil.copy(STORE, "copy.duckdb")
    uses = {
        line: command_line(*shlex.split(line), "--format", "tsv", "--db", "copy.duckdb")
        for line in USES
    }
    with duckdb.connect(STORE, read_only=True) as connection:
        queries = {query: connection.execute(query).fetchall() for query in USER_QUERIES}
        for (table,) in connection.execute("SELECT table_name FROM duckdb_tables()").fetchall():
            assert connection.execute(f"FROM {table} LIMIT 1").fetchall(), f"{table} is empty"
    names = [*re.findall(r"CREATE \w+ (\w+)", USER_OBJECTS), "isolates", "promoters"]
    return {"uses": uses, "user_objects": names, "user_queries": queries}


def leave_a_pending_run():
    """A reader keeps the command from storing its run."""
    os.environ["SEQDUCK_WAIT"] = "0.2"
    with duckdb.connect(STORE, read_only=True):
        rows = command_line("search", "queries.fa", "plasmid", "--format", "tsv")
    assert list(Path(f"{STORE}.pending").glob("*/run.json"))
    return {"table": "hits", "rows": rows}


def anonymous(member):
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    return member


def main():
    assert seqduck.__version__ == "0.1.0"
    archive = Path(__file__).resolve().with_name("store.tar.xz")
    os.environ.pop("SEQDUCK_DB", None)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        write_inputs()
        for line in COMMANDS.strip().splitlines():
            command_line(*shlex.split(line))
        command_line("sql", USER_OBJECTS)
        answered = answers() | {"pending": leave_a_pending_run()}
        Path("answers.json").write_text(json.dumps(answered, indent=1))
        # Indexes are private and rebuilt on need; the annotated genomes are in the store.
        left_out = ("copy.", f"{STORE}.index", "archaeon.", "eukaryote.")
        with tarfile.open(archive, "w:xz", preset=9) as tar:
            for name in sorted(os.listdir()):
                if not name.startswith(left_out):
                    tar.add(name, filter=anonymous)


if __name__ == "__main__":
    main()
