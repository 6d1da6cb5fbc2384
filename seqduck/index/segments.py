"""The store's segments: finding those that hold some collections, adding, merging and clearing.

The folders under STORE.index are the manifest. Each names its members by digest and appears by one
rename, so there is no list to fall out of step with them. The table `indexes` is only a report.
"""

import fcntl
import hashlib
import os
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqduck.core.alphabets import is_nucleic
from seqduck.core.errors import StoreError
from seqduck.core.parallel import split_by_weight
from seqduck.core.report import status
from seqduck.index.files import (
    PARTIAL,
    IndexDamaged,
    IndexFolder,
    building_alone,
    discard,
    open_folder,
    open_or_build,
    tell_rebuilding,
)
from seqduck.index.listing import Listing, unlist
from seqduck.index.segment import (
    JOINED,
    OWN_CODES,
    READERS,
    TEXT,
    Contents,
    Segment,
    build_text,
    kind_suffix,
)
from seqduck.store.collections import (
    Collection,
    list_collections,
    read_catalogue,
    stream_letters,
)
from seqduck.store.database import Store

# So that positions in its six frames fit 32 bits.
MOST_LETTERS = 1_500_000_000
# Merging fewer would rebuild too often. Each merge at least doubles a collection's segment.
FEWEST_MERGED = 4
# A segment this large that did not pack gains nothing from a merge.
_SETTLED_LETTERS = 1 << 26
_MOST_JOINED = 2
_DIGEST_LENGTH = 64


class Home(NamedTuple):
    """Where a collection is."""

    segment: Segment
    member: int


def homes_of(
    store: Store, collections: Sequence[Collection], translation: int | None, threads: int
) -> list[Home]:
    """For collections of one alphabet. Those that are in no segment yet get one."""
    if not collections:
        return []
    family = _family(collections[0], translation)
    codes = _genetic_codes(store) if translation == OWN_CODES else {}
    keys = [each.digest + codes.get(each.name, "") for each in collections]
    homes = _hold(_segments(store, family, threads), keys)
    if missing := {
        key: each for key, each in zip(keys, collections, strict=True) if key not in homes
    }:

        def add() -> None:
            _add(store, family, missing, codes, translation, threads)
            homes.clear()
            homes.update(_hold(_segments(store, family, threads), keys))

        if not _change(store, add):
            segment = Segment.temporary(_contents(store, missing.items()), translation, threads)
            homes |= {key: Home(segment, number) for number, key in enumerate(segment.members)}
    if not all(key in homes for key in keys):
        raise IndexDamaged("the index is gone", "try again", file=store.index_folder)
    listing = Listing(
        store, {each.name: key for each, key in zip(collections, keys, strict=True)}, codes
    )
    for segment in dict.fromkeys(home.segment for home in homes.values()):
        listing.watch(segment)
    return [homes[key] for key in keys]


def joined_segment(store: Store, collections: Sequence[Collection], threads: int) -> Segment:
    """One that is not packed and holds just these, in order, as mapping reads to them needs.

    Unless the store has such a segment anyway, it is a copy, and only the newest few are kept.
    """
    members, found = [(each.digest, each) for each in collections], list[Segment]()

    def look() -> None:
        for each in (*_segments(store, "dna", threads), *_segments(store, JOINED, threads)):
            if each.members == [key for key, _ in members] and not each.is_packed and each.hold():
                found.append(each)

    def add() -> None:
        _build_one(store, JOINED, _contents(store, members)._replace(may_pack=False), None, threads)
        look()

    look()
    if not found and not (_change(store, add) and found):
        return Segment.temporary(_contents(store, members)._replace(may_pack=False), None, threads)
    Listing(store, {each.name: each.digest for each in collections}, {}).watch(found[0])
    return found[0]


def _change(store: Store, add: Callable[[], None]) -> bool:
    """Add segments, and clear those that they replace. False if the folder cannot be written."""
    try:
        with building_alone(store.index_folder):
            add()
            _clear(store)
    except OSError as error:
        if os.access(store.path.parent, os.W_OK) and not isinstance(error, PermissionError):
            raise
        status(f"note: cannot write to {store.index_folder}; this index is not kept")
        return False
    return True


def _family(collection: Collection, translation: int | None) -> str:
    """What a segment's members have in common. Its folder's name starts with this."""
    return ("dna" if is_nucleic(collection.alphabet) else "protein") + kind_suffix(translation)


def _genetic_codes(store: Store) -> dict[str, str]:
    """A digest of the codes of each collection that states any; its own digest leaves them out."""
    with store.reading() as connection:
        found = connection.execute(
            "SELECT collection, md5(string_agg(ordinal || ':' || genetic_code ORDER BY ordinal)) "
            "FROM sequences WHERE genetic_code IS NOT NULL GROUP BY collection"
        )
        return dict(found.fetchall())


def _folders(store: Store, family: str = "*") -> list[Path]:
    return sorted(store.index_folder.glob(f"{family}.*/"))


def _segments(store: Store, family: str, threads: int = 1) -> list[Segment]:
    """The sound ones, largest first."""
    opened = (open_folder(path / TEXT) for path in _folders(store, family))
    found = [Segment(each, threads) for each in opened if each]
    return sorted(found, key=lambda each: -each.member_letters.sum())


def _hold(segments: list[Segment], keys: list[str]) -> dict[str, Home]:
    homes, wanted = dict[str, Home](), set(keys)
    for segment in segments:
        own = {key: Home(segment, at) for at, key in enumerate(segment.members) if key in wanted}
        if own and segment.hold():
            homes |= own
            wanted -= own.keys()
    return homes


def _add(
    store: Store, family: str, wanted: dict[str, Collection], codes: dict[str, str],
    translation: int | None, threads: int,
) -> None:  # fmt: skip
    """Build segments for those that still have none, and merge the smallest others into them."""
    segments = _segments(store, family)
    held = {key for segment in segments for key in segment.members}
    if not (missing := {key: each for key, each in wanted.items() if key not in held}):
        return
    for path in set(_folders(store, family)) - {each.path for each in segments}:
        if (path / TEXT).exists():
            tell_rebuilding(path)
            discard(path / TEXT)
    stored = {
        each.digest + codes.get(name, ""): each for name, each in list_collections(store).items()
    }
    merged = _to_merge(segments, sum(each.letters for each in missing.values()))
    others = {key: stored[key] for each in merged for key in each.members if key in stored}
    try:
        _build(store, family, others | missing, translation, threads)
    except StoreError:
        if not others:
            raise
        _build(store, family, missing, translation, threads)  # one of the others was removed


def _to_merge(segments: list[Segment], new_letters: int) -> list[Segment]:
    """The most of the smallest segments such that none outweighs the rest with the new letters."""
    sizes = {each: int(each.member_letters.sum()) for each in reversed(segments)}
    open_to_it = [each for each, size in sizes.items() if each.is_packed or size < _SETTLED_LETTERS]
    count, total = 0, new_letters
    for number, segment in enumerate(open_to_it, 1):
        if sizes[segment] <= total <= MOST_LETTERS - sizes[segment]:
            count = number
        total += sizes[segment]
    return open_to_it[:count] if count + 1 >= FEWEST_MERGED else []


def _contents(store: Store, members: Iterable[tuple[str, Collection]]) -> Contents:
    keys, collections = zip(*members, strict=True)
    return Contents(
        list(keys),
        [each.sequences for each in collections],
        collections[0].alphabet,
        read_catalogue(store, *collections),
        stream_letters(store, *collections),
    )


def _build(
    store: Store, family: str, members: dict[str, Collection], translation: int | None, threads: int
) -> None:
    ordered = sorted(members.items(), key=lambda each: each[1].name)
    letters = np.array([each.letters for _, each in ordered])
    even = letters.sum() / max(-(-letters.sum() // MOST_LETTERS), 1) + letters.max()
    for first, end in split_by_weight(letters, min(even, MOST_LETTERS)):
        _build_one(store, family, _contents(store, ordered[first:end]), translation, threads)


def _build_one(
    store: Store, family: str, contents: Contents, translation: int | None, threads: int
) -> None:
    identity = f"{family}.{hashlib.sha256(' '.join(contents.members).encode()).hexdigest()[:16]}"
    path = store.index_folder / identity
    path.mkdir(exist_ok=True)
    (path / READERS).touch()
    build = partial(build_text, contents=contents, translation=translation, threads=threads)
    open_or_build(path / TEXT, identity, build)


def _clear(store: Store) -> None:
    """Delete all but the segments that are worth keeping, unless a command is reading them."""
    digests = {each.digest for each in list_collections(store).values()}
    kept, joined, served = set[Path](), list[Path](), set[tuple[str, str]]()
    for segment in _segments(store, "*"):
        keys = [(segment.path.stem, key) for key in segment.members]
        useful = [each[1][:_DIGEST_LENGTH] in digests and each not in served for each in keys]
        if segment.path.stem == JOINED:
            joined += [segment.path] * all(useful)
        elif (
            any(useful) and 2 * segment.member_letters[useful].sum() >= segment.member_letters.sum()
        ):
            kept.add(segment.path)
            served.update(keys)
    kept.update(sorted(joined, key=lambda path: path.stat().st_mtime_ns)[-_MOST_JOINED:])
    if gone := [path.name for path in set(store.index_folder.glob("*/")) - kept if _delete(path)]:
        unlist(store, gone)


def _delete(path: Path) -> bool:
    with suppress(OSError), open(path / READERS, "a") as readers:
        with suppress(OSError):
            try:
                fcntl.flock(readers, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return False
        discard(path)
    return not path.exists()


def clear_unused(store: Store) -> None:
    """Delete segments that mostly hold removed collections, and whatever killed builds have left.

    It reads only manifests. What remains of such a segment is indexed again on first need.
    """
    if store.index_folder.exists():
        with suppress(OSError), building_alone(store.index_folder, wait=False):
            _clear(store)


def discard_damaged(store: Store, names: Sequence[str] | None, threads: int) -> list[Path]:
    """Verify all blocks of these collections' indexes, or of all. Returns what it deleted."""
    paths = _folders(store)
    if names is not None:
        stored = list_collections(store)
        digests = {stored[name].digest for name in names if name in stored}
        paths = [
            each.path
            for each in _segments(store, "*")
            if any(key[:_DIGEST_LENGTH] in digests for key in each.members)
        ]
    folders = (
        each for path in paths for each in path.glob("*/") if not each.name.startswith(PARTIAL)
    )
    # One that is gone by now was deleted by another command.
    damaged = [
        each for each in folders if not _is_sound(open_folder(each), threads) and each.exists()
    ]
    for each in damaged:
        discard(each)
    return damaged


def _is_sound(folder: IndexFolder | None, threads: int) -> bool:
    with suppress(IndexDamaged):
        return bool(folder and folder.verify(threads))
    return False
