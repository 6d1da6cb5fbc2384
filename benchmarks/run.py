"""Every benchmark, or the ones named: python -m benchmarks.run [--install] [NAME...]"""

import argparse
import shutil
import subprocess
import sys
from importlib.util import find_spec

BENCHMARKS = (
    "demo",
    "search",
    "search_limits",
    "isolates",
    "hit_formats",
    "genes",
    "spliced",
    "eukaryote",
    "segments",
    "words",
    "scan",
    "discover",
    "find",
    "reads",
    "classify",
    "repeats",
    "align",
    "msa",
    "fold",
    "annotation",
    "ingest_scale",
    "output",
    "safety",
    "service",
    "cluster",
    "release",
)
DEBIAN_PEERS = {
    "blastp": "ncbi-blast+",
    "diamond": "diamond-aligner",
    "mmseqs": "mmseqs2",
    "lastal": "last-align",
    "prodigal": "prodigal",
    "augustus": "augustus",
    "kmc": "kmc",
    "bowtie": "bowtie",
    "minimap2": "minimap2",
    "samtools": "samtools",
    "mummer": "mummer",
    "stretcher": "emboss",
    "mafft": "mafft",
    "hmmsearch": "hmmer",
}
PYTHON_PEERS = {
    "MOODS": "moods-python",
    "pyhmmer": "pyhmmer",
    "pyopal": "pyopal",
    "pyrodigal": "pyrodigal",
    "RNA": "viennarna",
}


def install_commands():
    debian = [package for program, package in DEBIAN_PEERS.items() if not shutil.which(program)]
    python = [package for module, package in PYTHON_PEERS.items() if not find_spec(module)]
    if debian:
        yield ["apt-get", "update"]
        yield ["apt-get", "install", "-y", "--no-install-recommends", *debian]
    if python:
        yield [sys.executable, "-m", "pip", "install", *python]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=" ".join(BENCHMARKS))
    parser.add_argument("--install", action="store_true", help="install missing peers (as root)")
    options = parser.parse_args()
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"there is no benchmark {unknown.pop()}")
    if (missing := list(install_commands())) and not options.install:
        sys.exit("peers are missing; add --install, or run:\n" + "\n".join(map(" ".join, missing)))
    for command in missing:
        subprocess.run(command, check=True)
    for name in options.names or BENCHMARKS:
        print(f"\n## {name}\n", flush=True)
        subprocess.run([sys.executable, "-m", f"benchmarks.{name}"], check=True)


if __name__ == "__main__":
    main()
