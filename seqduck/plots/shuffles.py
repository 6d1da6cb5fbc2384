"""The scores of shuffled targets, beside the theory."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from seqduck.plots.figures import figure

MOST_PANELS = 3


class Trial(NamedTuple):
    title: str
    score: int  # of the real alignment
    shuffled: np.ndarray  # the best score against each shuffle
    values: np.ndarray  # consecutive scores
    chances: np.ndarray  # of reaching each of them, by Gumbel's law

    @property
    def pvalue(self) -> float:
        return (1 + int((self.shuffled >= self.score).sum())) / (1 + len(self.shuffled))


def plot_shuffles(trials: Sequence[Trial], path: Path) -> None:
    """A column for each trial: the distribution of scores, and under it the tail."""
    with figure(path, 0.6 + 4 * max(len(trials), 1), 6) as canvas:
        if not trials:
            canvas.text(0.5, 0.5, "no hit was shuffled", ha="center")
            return
        panels = canvas.subplots(2, len(trials), sharex="col", squeeze=False)
        for trial, (body, tail) in zip(trials, panels.T, strict=True):
            count, values = len(trial.shuffled), trial.values
            scores, seen = np.unique(trial.shuffled, return_counts=True)
            body.bar(scores, seen, 0.9, color="C0", label=f"{count:,} shuffles")
            expected = -count * np.diff(trial.chances)
            body.plot(values[:-1], expected, "C1", label="Gumbel theory, usual composition")
            tail.plot(scores, np.cumsum(seen[::-1])[::-1] / count, "C0o", markersize=4)
            tail.plot(values, trial.chances, "C1")
            near = trial.score <= 1.5 * values[-1]
            where = "" if near else ", far right"
            label = f"the hit: {trial.score:,}{where}; p = {trial.pvalue:.2g}"
            for axes in (body, tail):
                axes.axvline(trial.score if near else np.nan, color="C3", label=label)
            title = "\n".join(line[-44:] for line in trial.title.splitlines())
            body.set_title(title, parse_math=False, fontsize="medium")
            body.set_ylim(0, 1.4 * body.get_ylim()[1])
            body.legend(frameon=True, fontsize="small", loc="upper right")
            tail.set(yscale="log", ylim=(0.2 / count, 1.5), xlabel="best local score")
        panels[0, 0].set_ylabel("shuffles")
        panels[1, 0].set_ylabel("share with this score or more")
