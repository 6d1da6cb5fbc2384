"""The formats and the picture of `alignments`, and what a run keeps for them."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from seqduck.core.errors import UsageError
from seqduck.core.report import note
from seqduck.core.sequences import offsets_of
from seqduck.formats.needle import Scores, steps_of, write_needle
from seqduck.formats.writers.distances import write_distances
from seqduck.formats.writers.fasta import write_fasta
from seqduck.framework.finished_run import FinishedRun

if TYPE_CHECKING:
    from seqduck.analysis.align.engine import Alignments, Engine

# A larger grid shows nothing that its path does not.
_DRAWN_CELLS = 1_000_000


def check_format(format: str | None, b: str | None) -> None:
    if format == "phylip" and b is not None:
        raise UsageError("phylip is the distance matrix of all against all", "leave out B")
    if format in ("needle", "fasta") and b is None:
        raise UsageError(
            f"all against all keeps no aligned rows for {format}", "give the source as both A and B"
        )


def kept_values(engine: "Engine", first: "Alignments") -> dict[str, Any]:
    """From the first batch. Gap costs are [gap in B, gap in A][left, inner, right][code]."""
    letters, gaps, points = engine.letters, engine.scores.gaps, engine.work.points
    down, rows, across, columns, *band = first.pairs[0].tolist()
    is_drawn = rows * columns <= _DRAWN_CELLS
    own = (first.queries == first.queries[0]) & (first.targets == first.targets[0])
    scoring = {
        "matrix": letters.name,
        "codes": {chr(point): int(letters.codes[point]) for point in letters.points.tolist()},
        "scores": letters.scores.tolist(),
        "matches_itself": letters.identical.diagonal().tolist(),
        "gap_cost": gaps.text,
        "gap_open": gaps.opening.tolist(),
        "gap_extend": gaps.extending.tolist(),
        "gap_formulas": [[*slot, formula.text] for slot, formula in gaps.formulas.items()],
    }
    pair = {
        "lengths": [rows, columns],
        "code_points": [
            points[start : start + length * is_drawn].tolist()
            for start, length in ((down, rows), (across, columns))
        ],
        "band": band,
        "path_starts": first.paths.starts[own].tolist(),
    }
    return {"scoring": scoring, "first_pair": pair}


def _named_apart(run: FinishedRun[Any]) -> pa.Table:
    rows = run.rows
    for side, names in zip(("query", "target"), run.kept("written_names"), strict=True):
        if names:
            column = pa.array(names.values()).take(pc.index_in(rows[side], pa.array(names.keys())))
            rows = rows.set_column(rows.column_names.index(side), side, column)
    return rows


def _needle(run: FinishedRun[Any], stream: BinaryIO) -> None:
    check_format("needle", run.command.b)
    if not run.rows.num_rows:
        return
    kept = run.kept("scoring")
    marks = np.where(np.array(kept["scores"]) > 0, b":", b".")
    marks[np.diag(kept["matches_itself"])] = b"|"
    # The costs of inner gaps, if two numbers can say them.
    costs = [np.unique(np.array(kept[name])[:, 1]).tolist() for name in ("gap_open", "gap_extend")]
    is_affine = not kept["gap_formulas"] and len(costs[0]) == len(costs[1]) == 1
    affine = (costs[0][0], costs[1][0]) if is_affine else None
    words = run.command.mode, kept["matrix"], kept["gap_cost"]
    write_needle(_named_apart(run), stream, Scores(*words, affine, _codes_of(kept), marks))


def _codes_of(scoring: dict[str, Any]) -> np.ndarray:
    """By code point."""
    points = list(map(ord, scoring["codes"]))
    codes = np.zeros(max(points) + 1, np.uint8)
    codes[points] = list(scoring["codes"].values())
    return codes


def _fasta(run: FinishedRun[Any], stream: BinaryIO) -> None:
    def records() -> Iterator[tuple[str, str | None, bytes]]:
        for batch in _named_apart(run).to_batches(1000):
            for row in filter(lambda row: row["alignment_length"], batch.to_pylist()):
                for side in ("query", "target"):
                    start, end = row[f"{side}_start"], row[f"{side}_end"]
                    strand = " reversed" * (side == "target" and row["reversed"])
                    letters = row[f"aligned_{side}"].encode()
                    yield row[side], start and f"{start}-{end}{strand}", letters

    check_format("fasta", run.command.b)
    is_text = run.command.alphabet == "text" and run.rows.num_rows
    symbols = "".join(run.kept("scoring")["codes"]) if is_text else ""
    if not symbols.isascii() or set(symbols) & set("->;") or len(f"x{symbols}x".split()) > 1:
        raise UsageError("FASTA cannot hold this text", "use needle or a table")
    write_fasta(records(), stream)


def _phylip(run: FinishedRun[Any], stream: BinaryIO) -> None:
    check_format("phylip", run.command.b)
    best = run.rows["distance"].to_numpy()[run.rows["alignment_rank"].to_numpy() == 1]
    write_distances(run.kept("names"), best, stream)


FORMATS = {"needle": _needle, "fasta": _fasta, "phylip": _phylip}


def draw(run: FinishedRun[Any], path: Path) -> None:
    """The first pair's grid, and its paths on the strand of the best."""
    from seqduck.plots.alignment_grid import MOST_PATHS, Axis, plot_grid

    if not run.rows.num_rows:
        return plot_grid(Axis("", 0, []), Axis("", 0, []), None, [], "no alignment", path)
    pair, (best,) = run.kept("first_pair"), _named_apart(run).slice(0, 1).to_pylist()
    own = run.rows.slice(0, len(pair["path_starts"]))
    shown = np.flatnonzero(own["reversed"].to_numpy() == best["reversed"])
    if len(shown) < run.rows.num_rows:
        note("the plot shows the first pair, on the strand of its best alignment")
    paths = []
    for number in shown[:MOST_PATHS].tolist():
        (row, column) = pair["path_starts"][number]
        steps = steps_of(own[number:][:1].to_pylist()[0])
        paths.append((row + offsets_of(steps != "D"), column + offsets_of(steps != "I")))
    names = best["query"], best["target"] + ", reversed" * best["reversed"]
    down, across = map(Axis, names, pair["lengths"], pair["code_points"])
    cells = _cell_scores(run, pair) if down.points else None
    plot_grid(down, across, cells, paths, f"{run.command.mode}, score {best['score']:g}", path)


def _cell_scores(run: FinishedRun[Any], pair: dict[str, Any]) -> np.ndarray:
    """The dynamic programming matrix, which no row needs, so only a picture fills it."""
    from seqduck.analysis.align.formulas import Formula
    from seqduck.analysis.align.gaps import Gaps
    from seqduck.analysis.align.scaling import ScaledScores
    from seqduck.core.aligner.grid import NO_BANS, Grid

    kept, is_local = run.kept("scoring"), run.command.mode == "local"
    formulas = {(way, place): Formula(text) for way, place, text in kept["gap_formulas"]}
    gaps = Gaps(np.array(kept["gap_open"]), np.array(kept["gap_extend"]), formulas, "")
    scores = ScaledScores.of(np.array(kept["scores"]), gaps, is_local, pair["lengths"])
    down, across = map(_codes_of(kept).take, pair["code_points"])
    low, high = pair["band"]
    return scores.real(scores.lattice(Grid(down, across, low, high, NO_BANS)).cell_scores())
