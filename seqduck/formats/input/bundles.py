"""Folders and zip archives: their files, and which of them to read."""

import os
import re
import zlib
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import PurePosixPath
from typing import IO

from seqduck.core.alphabets import Alphabet
from seqduck.core.errors import InputError
from seqduck.core.report import listed, note
from seqduck.formats import limits
from seqduck.formats.input.detection import plain_name
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks, check_expansion
from seqduck.formats.input.workbooks import is_workbook

# The files of an NCBI Datasets download, by what they hold. They describe the same things in
# several ways, so reading them all would mix alphabets and double the annotation.
_NCBI_KINDS = {
    "cds": r"cds(_from_genomic)?\.fna",
    "rna": r"rna\.fna",
    "gene": r"gene\.fna",
    "protein": r"protein\.faa",
    "genome": r".*\.fna",
    "gbff": r".*\.gbff",
    "gff": r".*\.gff",
    "gtf": r".*\.gtf",
}
# The first of these that a download has in full is read.
_NCBI_CHOICES = (
    "genome gff", "gbff", "genome gtf", "genome", "gene", "rna", "cds", "protein", "gff", "gtf",
)  # fmt: skip
_NCBI_CHOICES_BY_ALPHABET = {"protein": ("protein",), "rna": ("rna", "cds")}
_ASSEMBLY = re.compile(r"GC[AF]_\d+\.\d+")


def _is_hidden(name: str) -> bool:
    return any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(name).parts)


def _check_count(count: int, file: str) -> None:
    if count > limits.FILES:
        raise InputError(f"it holds over {limits.FILES:,} files", "give part of it", file=file)


def folder_members(folder: str) -> list[str]:
    """The files at any depth, in order of their paths. Hidden ones are passed over."""
    names: list[str] = []
    seen = set()

    def visit(below: str, depth: int) -> None:
        path = os.path.realpath(os.path.join(folder, below))
        if path in seen:  # a link back to a folder above
            return
        seen.add(path)
        if depth > limits.FOLDER_DEPTH:
            raise InputError(
                f"its folders nest over {limits.FOLDER_DEPTH} deep", "give part of it", file=folder
            )
        for entry in sorted(os.scandir(path), key=lambda entry: entry.name):
            if _is_hidden(entry.name):
                continue
            if entry.is_dir():
                visit(f"{below}{entry.name}/", depth + 1)
            elif entry.is_file() or not os.path.exists(entry):  # a broken link fails when opened
                names.append(below + entry.name)
                _check_count(len(names), folder)

    visit("", 0)
    return names


def zip_members(stream: IO[bytes], file: str) -> dict[str, Callable[[], Blocks]]:
    """A reader for each file of an archive. Nothing is written under a member's name."""
    import lzma
    import zipfile

    damage = (
        zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, ValueError,
        NotImplementedError, RuntimeError, OverflowError,
    )  # fmt: skip

    def unreadable(error: Exception) -> InputError:
        cause = f"the zip archive is damaged, cut short or locked ({error})"
        return InputError(cause, "download it again, or unzip it and give the folder", file=file)

    def read(member: zipfile.ZipInfo) -> Blocks:
        try:
            with archive.open(member) as content:
                while block := content.read(BLOCK_BYTES):
                    yield block
        except damage as error:
            raise unreadable(error) from None

    try:
        archive = zipfile.ZipFile(stream)
    except damage as error:
        raise unreadable(error) from None
    members = [each for each in archive.infolist() if not each.filename.endswith("/")]
    _check_count(len(members), file)
    check_expansion(sum(each.file_size for each in members), stream.seek(0, os.SEEK_END), file)
    readers: dict[str, Callable[[], Blocks]] = {
        each.filename: partial(read, each) for each in members
    }
    if len(readers) < len(members):
        raise InputError("the zip archive repeats a file's name", "pack it again", file=file)
    is_office = "[Content_Types].xml" in readers or "META-INF/manifest.xml" in readers
    if is_office and not is_workbook(readers):
        raise InputError("it is an Office document", "save it as CSV or plain text", file=file)
    return {name: readers[name] for name in sorted(readers) if not _is_hidden(name)}


def choose_members(
    names: Sequence[str], alphabet: Alphabet | None, file: str
) -> dict[str, str | None]:
    """The members to read, each with its assembly's accession if it has one."""
    if not any(
        "ncbi_dataset/" in f"{file}/{name}" or name.endswith("dataset_catalog.json")
        for name in names
    ):
        return dict.fromkeys(names)
    folders: dict[PurePosixPath, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for name in names:
        plain = plain_name(name).name
        if kind := next((k for k, form in _NCBI_KINDS.items() if re.fullmatch(form, plain)), None):
            folders[PurePosixPath(name).parent][kind].append(name)
    if not folders and any(name.endswith("fetch.txt") for name in names):
        raise InputError(
            "this download from NCBI Datasets is dehydrated",
            "unzip it, run `datasets rehydrate` and give the folder",
            file=file,
        )
    if not folders:
        return dict.fromkeys(names)
    chosen: dict[str, str | None] = {}
    choices = [
        each.split() for each in _NCBI_CHOICES_BY_ALPHABET.get(alphabet or "", _NCBI_CHOICES)
    ]
    for folder, held in folders.items():
        kinds = next((choice for choice in choices if held.keys() >= set(choice)), [])
        assembly = folder.name if _ASSEMBLY.fullmatch(folder.name) else None
        chosen |= {name: assembly for kind in kinds for name in held[kind]}
    if not chosen:
        raise InputError(f"this download has no {alphabet}", "leave out --alphabet", file=file)
    if skipped := list(dict.fromkeys(PurePosixPath(n).name for n in names if n not in chosen)):
        taken = list(dict.fromkeys(PurePosixPath(name).name for name in chosen))
        hint = (
            "; `ingest --alphabet protein` reads the proteins" if "protein.faa" in skipped else ""
        )
        note(f"{file}: read {listed(taken)}, and skipped {listed(skipped, 12)}{hint}")
    return chosen
