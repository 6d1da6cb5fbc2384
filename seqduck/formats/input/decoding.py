"""Text as people save it, turned into UTF-8 with plain line feeds."""

import codecs
from collections.abc import Iterator

from seqduck.core.errors import InputError
from seqduck.core.report import note
from seqduck.formats import limits
from seqduck.formats.input.unpacking import BLOCK_BYTES, Blocks, peek

# UTF-32's mark starts with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_BAD_BYTES_AS_WINDOWS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
BINARY = (
    "it is a binary file",
    "give a format that `seqduck ingest --help` lists, or copy the file again",
)


def decoded(blocks: Blocks, file: str) -> Blocks:
    """Blocks of UTF-8 that hold whole characters, no byte-order mark and no carriage return."""
    head, blocks = peek(blocks, 64)
    encoding = _wide_encoding(head)
    blocks = _from_wide(blocks, encoding, file) if encoding else _from_narrow(blocks, file)
    held = b""
    for block in _filled(blocks):
        if b"\0" in block:
            raise InputError(*BINARY, file=file)
        block, held = held + block, b""
        if b"\r" in block:
            if block.endswith(b"\r"):  # its line feed may start the next block
                cut = len(block) - (2 if block.endswith(b"\r\r") else 1)
                block, held = block[:cut], block[cut:]
            block = block.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        if b"\x1a" in block:  # DOS's end-of-file mark
            block = block.replace(b"\x1a", b"")
        yield block
    if held:
        yield b"\n"


def _filled(blocks: Blocks) -> Blocks:
    """Small blocks joined, since each one costs its reader a fixed time."""
    held, size = [], 0
    for block in blocks:
        held.append(block)
        size += len(block)
        if 2 * size >= BLOCK_BYTES:
            yield b"".join(held)
            held, size = [], 0
    yield b"".join(held)


def _wide_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows as ASCII with a zero in every other byte.
    for encoding, letters, zeros in (("utf-16-le", 0, 1), ("utf-16-be", 1, 0)):
        if len(head) >= 4 and all(head[letters::2]) and head[zeros::2].count(0) > len(head) / 3:
            return encoding
    return None


def _from_wide(blocks: Blocks, encoding: str, file: str) -> Blocks:
    try:
        for text in codecs.iterdecode(blocks, encoding):
            yield text.replace("\ufeff", "").encode()
    except UnicodeDecodeError:
        raise InputError(
            f"its {encoding[:6].upper()} text is damaged", "save it again as UTF-8", file=file
        ) from None


def _from_narrow(blocks: Blocks, file: str) -> Blocks:
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    told = False

    def encoded(text: str) -> bytes:
        nonlocal told
        text = text.replace("\ufeff", "")  # joined files have marks in the middle too
        try:
            return text.encode()
        except UnicodeEncodeError:
            if not told and "\0" not in text:
                note(f"{file} is not UTF-8, so it was read as Windows-1252")
                told = True
            return text.translate(_BAD_BYTES_AS_WINDOWS).encode()

    for block in blocks:
        plain = block.isascii() and not decoder.getstate()[0]
        yield block if plain else encoded(decoder.decode(block))
    yield encoded(decoder.decode(b"", final=True))


def too_long(file: str, line: int) -> InputError:
    return InputError(
        f"the line is longer than the limit of {limits.megabytes(limits.LINE_BYTES)}",
        "check that the file has kept its line breaks",
        file=file,
        line=line,
    )


def whole_lines(blocks: Blocks, file: str) -> Blocks:
    """The same text in blocks that each end with a line feed."""
    held: list[bytes] = []
    held_bytes, line = 0, 1
    for block in blocks:
        end = block.rfind(b"\n") + 1
        if held_bytes + (block.find(b"\n") if end else len(block)) > limits.LINE_BYTES:
            raise too_long(file, line)
        if end:
            yield b"".join([*held, block[:end]])
            held, held_bytes, line = [], 0, line + block.count(b"\n")
        held.append(block[end:])
        held_bytes += len(block) - end
    if held_bytes:
        yield b"".join([*held, b"\n"])


def lines_of(blocks: Blocks, file: str) -> Iterator[str]:
    """Each line, without its end."""
    for block in whole_lines(blocks, file):
        yield from block[:-1].decode().split("\n")
