"""`seqduck demo`: a tour that runs real commands and shows each one."""

import os
import shlex
import subprocess
import sys
from pathlib import Path

import typer

from seqduck.commands.declared import DbOption
from seqduck.core.report import status

_GENOME = Path(__file__).parents[1] / "data" / "NC_005791.1.gbk.gz"
_NITROGENASE = (
    "sql:SELECT feature_name AS name, attributes['translation'][1] AS sequence FROM features "
    "WHERE collection = 'maripaludis' AND feature_type = 'CDS' AND feature_name IN ('nifH', 'nifD')"
)
_UPSTREAM = "sql:SELECT * FROM upstream('last_genes', 25)"
_TRNAS = (
    "sql:SELECT * FROM features WHERE collection = 'maripaludis' AND feature_type = 'tRNA' "
    "ORDER BY start_pos LIMIT 3"
)

_STEPS = (
    (
        "Load the annotated genome of the archaeon Methanococcus maripaludis.",
        ["ingest", str(_GENOME), "--name", "maripaludis"],
    ),
    ("Index it. A search would do this itself on first need.", ["index", "maripaludis"]),
    (
        "Find 515F, a degenerate primer for 16S rRNA.",
        ["search", "GTGYCAGCMGCCGCGGTAA", "maripaludis"],
    ),
    (
        "Join the hits to the annotation.",
        [
            "sql",
            "SELECT start_pos, strand, identity, feature_name FROM annotate('last_hits') "
            "WHERE feature_type = 'gene' ORDER BY start_pos",
        ],
    ),
    (
        "Take two nitrogenase proteins from SQL, and search the six frames for their relatives.",
        ["search", _NITROGENASE, "maripaludis"],
    ),
    (
        "Name the relatives.",
        [
            "sql",
            "SELECT query, feature_name, round(identity, 2) AS identity, evalue "
            "FROM annotate('last_hits') WHERE feature_type = 'gene' AND overlap_length > 100 "
            "ORDER BY query, evalue",
        ],
    ),
    ("Call genes from the sequence alone.", ["genes", "call", "maripaludis", "-o", os.devnull]),
    ("Compare them with the annotation.", ["genes", "compare", "last", "maripaludis"]),
    (
        "Discover the ribosome binding site in front of those genes.",
        ["motifs", "discover", _UPSTREAM, "--strand", "forward", "--count", "1"],
    ),
    (
        "List what the primers 515F and 806R amplify.",
        ["find", "GTGYCAGCMGCCGCGGTAA,GGACTACNVGGGTWTCTAAT", "maripaludis", "--pairs"],
    ),
    ("Fold three tRNAs.", ["fold", _TRNAS]),
)


def _quoted(argument: str) -> str:
    # SQL is full of single quotes, which read better inside double ones.
    plain = "'" in argument and not set(argument) & set('"$`\\!')
    return f'"{argument}"' if plain else shlex.quote(argument)


def demo(db: DbOption = None) -> None:
    """Take a tour on a real genome, which is added to the store as `maripaludis`.

    Each command is shown before it runs, so that you can repeat it or go on from it.

    Example: seqduck demo
    """
    where = [] if db is None else ["--db", str(db)]
    for purpose, arguments in _STEPS:
        typer.secho(f"\n# {purpose}", dim=True)
        typer.secho("$ seqduck " + " ".join(map(_quoted, arguments + where)), bold=True)
        if code := subprocess.call([sys.executable, "-m", "seqduck", *arguments, *where]):
            raise typer.Exit(code)
    status(f"\nGo on with `{shlex.join(['seqduck', 'sql', *where])}`, or see `seqduck --help`.")
