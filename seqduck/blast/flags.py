"""BLAST+'s single-dash flags: the ones that we honour, and reading them."""

import math
import re
from collections.abc import Iterable, Sequence
from textwrap import fill
from typing import NamedTuple

from seqduck.core.errors import UsageError
from seqduck.formats.hits.blast_reports import BLAST_VERSION, CREDIT
from seqduck.formats.hits.blast_tabular import FIELDS

SUMMARIES = {
    "makeblastdb": "Make a database for seqduck's blastn and the like, with BLAST+'s flags.",
    "blastn": "Search DNA with DNA, with BLAST+'s flags and formats.",
    "blastp": "Search protein with protein, with BLAST+'s flags and formats.",
    "blastx": "Search protein with translated DNA, with BLAST+'s flags and formats.",
    "tblastn": "Search translated DNA with protein, with BLAST+'s flags and formats.",
    "tblastx": "Search translated DNA with translated DNA, with BLAST+'s flags and formats.",
}
TASKS = {
    "blastn": ("megablast", "dc-megablast", "blastn", "blastn-short"),
    "blastp": ("blastp", "blastp-fast", "blastp-short"),
    "blastx": ("blastx", "blastx-fast"),
    "tblastn": ("tblastn", "tblastn-fast"),
}
_MAKE, _DNA = ("makeblastdb",), ("blastn",)
_PROTEIN = ("blastp", "blastx", "tblastn", "tblastx")
_ALL = (*_DNA, *_PROTEIN)
_GAPPED = tuple(TASKS)


class Flag(NamedTuple):
    name: str
    value: str | None  # its placeholder in the help; None for a switch
    programs: tuple[str, ...]
    help: str


FLAGS = (
    Flag("in", "FILES", _MAKE, "Sequence files, separated by spaces. Default: stdin."),
    Flag("dbtype", "nucl|prot", _MAKE, "What they hold. Required."),
    Flag("input_type", "fasta", _MAKE, "Their format: fasta, or blastdb for NCBI's own databases."),
    Flag("out", "NAME", _MAKE, "The database's path, without a suffix. Default: as -in."),
    Flag("title", "TEXT", _MAKE, "Its title in reports. Default: as -in."),
    Flag("parse_seqids", None, _MAKE, "Read accessions from names such as sp|P12345|X."),
    Flag("logfile", "FILE", _MAKE, "Write the summary here, not to stdout."),
    Flag("query", "FILE", _ALL, "The queries. Default: stdin."),
    Flag("db", "NAMES", _ALL, "Databases or stored collections, separated by spaces."),
    Flag("subject", "FILE", _ALL, "Sequences to search, in place of -db."),
    Flag("out", "FILE", _ALL, "Default: stdout."),
    Flag("outfmt", "'N COLUMNS'", _ALL, "0 pairwise, 5 XML, 6 tabs, 7 with comments, 10 commas."),
    Flag("task", "NAME", _GAPPED, "One of {tasks}. Default: the first."),
    Flag("evalue", "E", _ALL, "Keep alignments with an E-value up to this. Default: 10."),
    Flag("max_target_seqs", "N", _ALL, "Subjects to keep for each query. Default: 500."),
    Flag("max_hsps", "N", _ALL, "Alignments to keep for each query and subject."),
    Flag("num_descriptions", "N", _ALL, "Subjects listed by -outfmt 0. Default: 500."),
    Flag("num_alignments", "N", _ALL, "Subjects whose alignments are shown. Default: 250."),
    Flag("line_length", "N", _ALL, "Columns in a line of -outfmt 0. Default: 60."),
    Flag("perc_identity", "PERCENT", _DNA, "The least identity."),
    Flag("qcov_hsp_perc", "PERCENT", _ALL, "The least share of the query in an alignment."),
    Flag("strand", "both|plus|minus", ("blastn", "blastx", "tblastx"), "Of the query."),
    Flag("word_size", "N", _DNA, "Seed with exact matches this long."),
    Flag("word_size", "N", _PROTEIN, "2 or 3 searches as `sensitive`, 4 to 7 as `default`."),
    Flag("reward", "N", _DNA, "The score of a match."),
    Flag("penalty", "N", _DNA, "The score of a mismatch, which is negative."),
    Flag("matrix", "NAME", _PROTEIN, "BLOSUM45, 50, 62, 80 or 90, or PAM30, 70 or 250."),
    Flag("gapopen", "N", _GAPPED, "A gap of L letters costs open + L x extend."),
    Flag("gapextend", "N", _GAPPED, "See -gapopen."),
    Flag("dust", "yes|no", _DNA, "Mask the query's low-complexity stretches. Default: yes."),
    Flag("seg", "yes|no", _PROTEIN, "Mask low complexity. Default: no for blastp, else yes."),
    Flag("soft_masking", "true|false", _ALL, "Masks are always soft, so false needs none."),
    Flag("comp_based_stats", "0-3", _GAPPED[1:], "0 turns off the correction for composition."),
    Flag("query_gencode", "N", ("blastx", "tblastx"), "The query's genetic code. Default: 1."),
    Flag("db_gencode", "N", ("tblastn", "tblastx"), "The subjects' genetic code. Default: 1."),
    Flag("dbsize", "N", _ALL, "Compute E-values as for this many letters."),
    Flag("num_threads", "N", _ALL, "Default: 1."),
    Flag("version", None, (*_MAKE, *_ALL), "Print the version."),
    Flag("help", None, (*_MAKE, *_ALL), "Print this."),
)
_HELP_SPELLINGS = ("-h", "--help")


def help_text(program: str) -> str:
    tasks = ", ".join(TASKS.get(program, ()))
    lines = [f"Usage: seqduck {program} [FLAGS]", "", SUMMARIES[program], ""]
    lines += [
        f"  {f'-{flag.name} {flag.value or chr(32)}':<26}{flag.help.format(tasks=tasks)}"
        for flag in FLAGS
        if program in flag.programs
    ]
    example = "-in genome.fa -dbtype nucl -out db/genome"
    if program in _ALL:
        lines += ["", fill(f"Columns: std {' '.join(FIELDS)}", 96, subsequent_indent="  ")]
        example = "-query queries.fa -db db/name -evalue 1e-5 -outfmt '6 std qlen'"
    lines += ["", "BLAST's other flags are refused.", "", f"Example: seqduck {program} {example}"]
    return "\n".join(lines)


def version_text(program: str) -> str:
    return f"{program}: {BLAST_VERSION}\n Package: {CREDIT}"


def names_in(text: str) -> list[str]:
    """Names are separated by spaces, unless they are in double quotes."""
    return [quoted or plain for quoted, plain in re.findall(r'"([^"]+)"|(\S+)', text)]


class Given(dict[str, str]):
    """The flags of one command line, without their dash."""

    def __init__(self, program: str, arguments: Sequence[str]) -> None:
        known = {f"-{flag.name}": flag for flag in FLAGS if program in flag.programs}
        self.program, words = program, iter(arguments)
        for word in words:
            name, equals, attached = word.partition("=")
            if (flag := known.get("-help" if name in _HELP_SPELLINGS else name)) is None:
                cause = (
                    f"does not support {name}" if name[:1] == "-" else f"has no use for {word!r}"
                )
                raise UsageError(
                    f"seqduck {program} {cause}", f"`seqduck {program} -help` lists its flags"
                )
            value = attached if equals or not flag.value else next(words, None)
            if value is None or value in known:
                raise UsageError(f"{name} needs a value", f"write {name} {flag.value}")
            if flag.name in self:
                raise UsageError(f"{name} is given twice", "leave one out")
            if equals and not flag.value:
                raise UsageError(f"{name} takes no value", "write it alone")
            self[flag.name] = value

    def refusal(self, name: str, remedy: str) -> UsageError:
        return UsageError(f"seqduck {self.program} does not support -{name} {self[name]!r}", remedy)

    def choice(self, name: str, choices: Iterable[str], default: str) -> str:
        if name in self and self[name] not in choices:
            raise self.refusal(name, f"give one of {', '.join(choices)}")
        return self.get(name, default)

    def number(self, name: str, least: float, most: float = math.inf) -> float | None:
        if name not in self:
            return None
        try:
            value = float(self[name])
        except ValueError:
            value = math.nan
        if not (least <= value <= most and math.isfinite(value)):
            limits = f"of {least:g} or more" if most == math.inf else f"from {least:g} to {most:g}"
            raise self.refusal(name, f"give a number {limits}")
        return value

    def whole(self, name: str, default: int, least: int, most: float = math.inf) -> int:
        value = self.number(name, least, most)
        if value is not None and not value.is_integer():
            raise self.refusal(name, "give a whole number")
        return default if value is None else int(value)

    def exclude(self, name: str, *others: str) -> None:
        for other in others:
            if name in self and other in self:
                raise UsageError(f"cannot use -{name} with -{other}", "leave one out")
