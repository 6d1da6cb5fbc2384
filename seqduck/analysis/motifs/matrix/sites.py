"""Aligned sites, from an alignment, from located rows or from annotation."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from seqduck.analysis.motifs import backgrounds
from seqduck.analysis.motifs.matrix import anchors as annotated
from seqduck.analysis.motifs.matrix.anchors import Anchor, Kind
from seqduck.analysis.motifs.matrix.fitting import MOST_FOLDS
from seqduck.core import confinement
from seqduck.core.alphabets import SEPARATOR, Alphabet, encode
from seqduck.core.errors import InputError
from seqduck.core.report import counted, listed, note
from seqduck.core.sequences import SequenceSet
from seqduck.core.tables import LOCATION_NAMES, is_located
from seqduck.core.weight_matrix import letters_of
from seqduck.formats.alignments.block import GAP
from seqduck.formats.annotation.feature import Block
from seqduck.formats.motifs.numbers import MOST_WIDTH
from seqduck.formats.writers.located import checked_locations
from seqduck.inputs.alignments import resolve_alignments
from seqduck.inputs.selection import Selection
from seqduck.store.annotation import landmarks_of
from seqduck.store.collections import list_collections
from seqduck.store.database import Store
from seqduck.store.regions import read_regions
from seqduck.store.sources import Source, resolve, with_letters
from seqduck.store.sql import select
from seqduck.store.transcripts import with_exons

# What names an alignment, beside a file: stdin, a run of msa, a query, or rows written out.
_ALIGNMENT = re.compile(r"-|last|(run:)?\d+|sql:.*|[A-Z.-]+(,[A-Z.-]+)+", re.DOTALL)


@dataclass
class Sites:
    """Each row of `codes` is a site between its flanks, padded where its sequence ends."""

    source: Source  # what was asked for
    codes: np.ndarray
    alphabet: Alphabet
    folds: list[str] | None = None
    flank: int = 0
    # For located sites: the whole collections, and each site's location, which may overrun.
    home: Source | None = None
    places: pa.Table | None = None
    selection: object = None  # keeps the scratch store of a file that is not stored

    @property
    def width(self) -> int:
        return int(self.codes.shape[1]) - 2 * self.flank

    @property
    def windows(self) -> np.ndarray:
        return self.codes[:, self.flank : self.flank + self.width]

    def background(self, store: Store, named: str | None) -> np.ndarray:
        text = named or ("source" if self.home else "uniform")
        if text != "source":
            return backgrounds.named_background(store, text, self.alphabet)
        if self.home is None:
            size = len(letters_of(self.alphabet))
            counts = 1 + np.bincount(self.windows.ravel(), minlength=size)[:size]
            return counts / counts.sum()
        found = backgrounds.composition(self.home)
        return backgrounds.on_both_strands(found) if self.alphabet == "dna" else found


@dataclass
class Gathering:
    store: Store
    at: Kind | None
    window: tuple[int, int]  # letters before and after `at`
    flank: int
    fold_column: str | None
    save: bool

    def sites(self, text: str) -> Sites:
        rows = select(self.store, text.removeprefix("sql:")) if text.startswith("sql:") else None
        if self.fold_column is not None:
            self._check_folds(rows)
        if rows is not None and is_located(rows):
            rows = checked_locations(rows, "a site")
            spliced = with_exons(self.store, rows) if self.at in ("donor", "acceptor") else rows
            source = with_letters(Source(self.store, "sql", rows=spliced, is_query=True))
            return self._of_rows(source, rows) if self.at is None else self._annotated(source)
        if self.at is not None:
            if rows is not None:
                raise InputError("--at needs located rows", f"select {', '.join(LOCATION_NAMES)}")
            return self._annotated(resolve(self.store, text).as_home(save=self.save))
        is_alignment = confinement.exists(text) or _ALIGNMENT.fullmatch(text)
        if text.split(",")[0] in list_collections(self.store) or not is_alignment:
            source = resolve(self.store, text)
            return _of_letters(source, source.sequences)
        found = resolve_alignments(self.store, text, any_names=True)
        alignment = found.only()
        sites = _of_letters(
            found.source, alignment.rows if alignment else SequenceSet.of([], "dna")
        )
        if self.fold_column is not None and rows is not None and alignment is not None:
            folds = dict(zip(map(str, rows["name"].to_pylist()), self._folds(rows), strict=True))
            sites.folds = [folds[name] for name in alignment.rows.names]
        return sites

    def _check_folds(self, rows: pa.Table | None) -> None:
        if rows is None or rows.column_names.count(self.fold_column) != 1:
            raise InputError(
                f"--folds {self.fold_column} is neither a number nor a column of a sql: source",
                f"give a number, or select each site's fold AS {self.fold_column}",
            )
        if rows[self.fold_column].null_count:
            raise InputError(f"some rows have no {self.fold_column}", "leave them out with WHERE")
        if (count := len(set(self._folds(rows)))) > MOST_FOLDS:
            cause = f"the column of --folds has {count:,} values"
            raise InputError(cause, f"cross-validation needs 2 to {MOST_FOLDS:,}")

    def _folds(self, rows: pa.Table) -> list[str]:
        if self.fold_column is None:
            return [""] * rows.num_rows
        return list(map(str, rows[self.fold_column].to_pylist()))

    def _of_rows(self, source: Source, rows: pa.Table) -> Sites:
        """Rows that are the sites themselves."""
        if "motif" in rows.column_names and len(names := rows["motif"].unique()) > 1:
            note(f"pooled the sites of several motifs: {listed(list(map(str, names)))}")
        sites, folds = _of_letters(source, source.sequences), self._folds(rows)
        if not rows.num_rows or ("blocks" in rows.column_names and rows["blocks"].drop_null()):
            return replace(sites, folds=folds if self.fold_column else None)
        places = zip(*(rows[name].to_pylist() for name in LOCATION_NAMES), strict=True)
        anchors = [annotated.edge(c, seq, Block(*block), first=True) for c, seq, *block in places]
        return self._around(source, self.store, anchors, folds, (0, sites.width))

    def _annotated(self, source: Source) -> Sites:
        assert self.at is not None
        if source.is_empty if source.rows is None else not source.rows.num_rows:
            return _of_letters(source, source.sequences)
        selection = annotated.selection_of(source, self.at)
        rows = selection.features(whole=True)
        anchors, doubtful = annotated.anchors_of(selection, rows, self.at)
        if source.is_spliced and self.at in ("start", "stop"):
            note(
                f"--at {self.at} reads the genome around each codon, so a site may reach an intron"
            )
        if doubtful:
            note(f"left out {counted(doubtful, 'feature')} marked as pseudo or partial")
        folds = [""] * len(anchors)
        if self.fold_column is not None:
            anchors, folds = self._by_fold(selection, rows, set(anchors))
        if not anchors:
            is_intron = self.at in ("donor", "acceptor")
            hint = "; it takes CDSs, transcripts or rows with blocks" * (
                source.is_query and is_intron
            )
            note(f"the annotation has no site for --at {self.at}{hint}")
            return _of_letters(source, SequenceSet.of([], "dna"))
        sites = self._around(source, selection.home.store, anchors, folds, self.window)
        return replace(sites, selection=selection)

    def _by_fold(
        self, selection: Selection, rows: pa.Table, expected: set[Anchor]
    ) -> tuple[list[Anchor], list[str]]:
        """The anchors of each fold's rows. A CDS that folds cut up would give false ends."""
        assert self.at is not None
        labels = np.array(self._folds(rows))
        anchors: list[Anchor] = []
        folds: list[str] = []
        for label in np.unique(labels).tolist():
            own, _ = annotated.anchors_of(selection, rows.filter(labels == label), self.at)
            anchors, folds = anchors + own, folds + [label] * len(own)
        if set(anchors) != expected:
            raise InputError(
                f"the lines of a CDS differ in {self.fold_column}, so it would be in several folds",
                "select a fold for each transcript, such as hash(parents) % 5",
            )
        return anchors, folds

    def _around(
        self,
        source: Source,
        store: Store,
        anchors: list[Anchor],
        folds: list[str],
        window: tuple[int, int],
    ) -> Sites:
        keys = {"collection": [a.collection for a in anchors], "seq": [a.seq for a in anchors]}
        homes, known = landmarks_of(store, pa.table(keys)), list_collections(store)
        width, flank = sum(window), self.flank
        places: dict[tuple[Any, ...], str] = {}
        for (collection, seq, minus, after), fold in zip(anchors, folds, strict=True):
            if (home := homes.get((collection, seq))) is None:
                raise InputError(
                    f"collection {collection!r} has no sequence {seq!r}", "check the rows"
                )
            minus = minus and known[collection].alphabet != "protein"
            start = after - window[minus] + 1
            start = (start - 1) % home.length + 1 if home.circular else start
            places.setdefault((collection, seq, start, start + width - 1, "+-"[minus]), fold)
        if repeats := len(anchors) - len(places):
            note(f"counted each place once, leaving out {counted(repeats, 'repeat')}")
        wide, pads = [], []
        for collection, seq, start, end, strand in places:
            length, circular, _ = homes[collection, seq]
            if circular:  # no letter is read twice
                reach = int(np.clip((length - width) // 2, 0, flank))
                low, high = start - reach, min(end + reach, start - reach + length - 1)
            else:
                low, high = max(start - flank, 1), min(end + flank, length)
            pads.append(end + flank - high if strand == "-" else low - start + flank)
            turn = (low - 1) // length * length
            wide.append((collection, seq, low - turn, high - turn, strand))
        inside = [
            number for number, row in enumerate(wide) if row[2] <= row[3] and pads[number] >= 0
        ]
        letters = read_regions(store, _located([wide[number] for number in inside]))
        codes, read = np.full((len(wide), width + 2 * flank), SEPARATOR, np.uint8), letters.codes()
        for number, first, end in zip(inside, letters.offsets, letters.offsets[1:], strict=False):
            codes[number, pads[number] : pads[number] + end - first] = read[first:end]
        collections = [known[name] for name in dict.fromkeys(keys["collection"])]
        return Sites(
            source,
            codes,
            collections[0].alphabet,
            list(places.values()) if self.fold_column else None,
            flank,
            Source(store, source.label, collections),
            _located(list(places)).append_column(
                "circle", pa.array([(h := homes[key[:2]]).length * h.circular for key in places])
            ),
        )


def _located(rows: list[tuple[Any, ...]]) -> pa.Table:
    return pa.table({name: [row[n] for row in rows] for n, name in enumerate(LOCATION_NAMES)})


def _of_letters(source: Source, rows: SequenceSet) -> Sites:
    if not len(rows):
        return Sites(source, np.empty((0, 0), np.uint8), "dna")
    shortest, longest = rows.lengths.min(), rows.lengths.max()
    if shortest != longest or longest > MOST_WIDTH:
        lengths = f"{shortest:,} to {longest:,}" if shortest != longest else f"{longest:,}"
        raise InputError(
            f"{source.label} has sequences of {lengths} letters",
            f"give aligned sites of one length, up to {MOST_WIDTH}, or choose sites with --at; "
            "`motifs discover` finds them in longer sequences",
        )
    grid = rows.letters.reshape(len(rows), -1)
    filled = 2 * (grid == GAP).sum(axis=0) <= len(grid)
    if not filled.all():
        note(f"left out {counted(int((~filled).sum()), 'column')} of mostly gaps")
    codes = encode(rows.letters, rows.alphabet).reshape(grid.shape)
    return Sites(source, codes[:, filled], rows.alphabet)
