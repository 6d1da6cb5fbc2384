"""motifs discover: DISCOVER, false motifs, the classic small sets, planted motifs, and scale.

python -m benchmarks.discover [chip] [shuffled] [classics] [planted] [scale] [--scale 0.1]
"""

import argparse
import contextlib
import io
import re

import numpy as np
from scipy.stats import rankdata

import seqduck
from benchmarks.measure import DATA, SEQDUCK, THREADS, measure, show, work_folder
from seqduck.core.alphabets import reverse_complement
from seqduck.core.shuffling import random_streams, shuffled
from seqduck.formats.loading.sequences import read_sequences
from seqduck.formats.motifs.reading import read_motifs
from seqduck.inputs.motif_rows import motifs_of

JASPAR = str(DATA / "motifs/jaspar2024-core-vertebrates.jaspar.gz")
# Each set's matrix, and the names in its factor's family.
FACTORS = {
    "ctcf": ("MA0139.2", "CTCF"),
    "gabpa": ("MA0062.4", "GABPA|ELK|ETV|ETS|ELF|ERG|FLI|FEV|ERF"),
    "oct4": ("MA0142.1", "POU"),
    "myc": ("MA0147.4", "MYC|MAX|MXI|MNT|MLX"),
    "klf1": ("MA0493.3", r"KLF|SP\d"),
    "sox2": ("MA0143.5", "SOX"),
}
BASES = np.frombuffer(b"ACGTN", np.uint8)


def peaks(name):
    return read_sequences(str(DATA / f"motifs/chip-{name}.fa.gz"))


def written(path, sequences):
    path.write_bytes(b"".join(b">s%d\n%s\n" % each for each in enumerate(sequences)))
    return path


def shuffle_of(sequences, seed):
    streams = random_streams(len(sequences), seed, 99)
    codes = shuffled(sequences.codes(), sequences.offsets, 2, 4, streams)
    return np.split(np.minimum(codes, 4), sequences.offsets[1:-1])


def auroc(motif, positives, negatives):
    """Of the best site's log odds, on either strand, against a uniform background."""
    sites = motif.site_count or 20
    scores = np.log((motif.probabilities * sites + 0.25) / (sites + 1) / 0.25)

    def best(codes):
        windows = np.lib.stride_tricks.sliding_window_view(codes, motif.width)
        columns = np.arange(motif.width)
        return max(
            each[columns, windows].sum(axis=1).max() for each in (scores, scores[::-1, ::-1])
        )

    ranks, count = rankdata([best(each) for each in (*positives, *negatives)]), len(positives)
    return (ranks[:count].sum() - count * (count + 1) / 2) / count / len(negatives)


def held_out_aurocs(db, name):
    """Ours and JASPAR's on the even-numbered peaks, and the closest known motif to our best."""
    every = peaks(name)
    odd = written(db.path.with_name(f"{name}.fa"), [every[n] for n in range(0, len(every), 2)])
    even = every.take(n for n in range(1, len(every), 2) if b"N" not in every[n].upper())
    sets = np.split(even.codes(), even.offsets[1:-1]), shuffle_of(even, 1) + shuffle_of(even, 2)
    motifs = motifs_of(db.motifs.discover(odd, count=3).to_arrow())
    ours, best = max((auroc(each, *sets), each.name) for each in motifs)
    [known] = [each for each in read_motifs(JASPAR) if each.name == FACTORS[name][0]]
    closest = next(iter(db.motifs.compare(f"last:{best}", JASPAR)))["target_alias"]
    return ours, auroc(known, *sets), closest


def chip(db, _):
    gaps = []
    for name, (_, family) in FACTORS.items():
        ours, theirs, closest = held_out_aurocs(db, name)
        gaps.append(ours - theirs)
        show(f"DISCOVER {name}: AUROC", f"{ours:.3f}", f"JASPAR {theirs:.3f}; at most 0.02 less")
        is_right = re.match(family, closest, re.IGNORECASE)
        show("  closest known motif", closest, "its family" if is_right else "NOT its family")
    show("mean AUROC less JASPAR's", f"{np.mean(gaps):+.3f}", "0 or more")


def false_motifs(db, scale):
    sets, trials = [peaks(name) for name in FACTORS], max(round(40 * scale), 1)
    for what, most in (("500 peaks", 500), ("20 peaks", 20)):
        false = 0
        for trial in range(trials):
            letters = [BASES[each].tobytes() for each in shuffle_of(sets[trial % 6], trial)]
            path = written(db.path.with_name("shuffled.fa"), letters[trial // 6 :][:most])
            false += any(row["pvalue"] <= 0.05 for row in db.motifs.discover(path, save=False))
        show(
            f"shuffled sets of {what} with a motif at 0.05",
            f"{false} of {trials}",
            "at most 1 in 8",
        )


def crp_sites(db, path, **options):
    """How many of the 24 known sites are half covered, and how many sites were predicted."""
    sequences = read_sequences(str(path))
    db.motifs.discover(path, count=1, **options)
    found = list(db.sql("SELECT seq, start_pos, end_pos FROM last_motif_sites"))
    return sum(
        any(
            site["seq"] == name
            and min(site["end_pos"], start + 21) - max(site["start_pos"], start) + 1 >= 11
            for site in found
        )
        for name, starts in zip(sequences.names, sequences.descriptions, strict=True)
        for start in map(int, starts.split())
    ), len(found)


def lipocalin_sites(db, path, **options):
    """The most proteins in which one motif's site has G-x-W, and the same for T-D-[YN]."""
    db.motifs.discover(path, **options)
    query = (
        "SELECT count(DISTINCT seq) FILTER (regexp_matches(site, '{}')) AS n "
        "FROM last_motif_sites GROUP BY motif"
    )
    return [max(row["n"] for row in db.sql(query.format(each))) for each in ("G.W", "TD[YN]")]


def classics(db, _):
    for method in ("auto", "em", "gibbs"):
        right, count = crp_sites(db, DATA / "motifs/crp0.fa.gz", method=method, model="any")
        show(
            f"crp0, {method}: known sites, predicted",
            f"{right}, {count}",
            "19 or more, 28 or fewer",
        )
    for method in ("auto", "em", "gibbs", "greedy"):
        found = lipocalin_sites(db, DATA / "motifs/lipocalin.fa.gz", method=method)
        show(
            f"lipocalin, {method}: sites with G-x-W, with T-D-[YN]", "{}, {}".format(*found), "5, 5"
        )
    db.ingest(DATA / "genomes/escherichia-coli-k12-mg1655.gbk.gz", name="ecoli")
    db.genes.call("ecoli")
    rows = db.motifs.discover("sql:SELECT * FROM upstream('last_genes', 25)", strand="forward")
    show("upstream of E. coli's genes", next(iter(rows))["consensus"], "holds AGGA")


def planted_set(seed, width=15, mismatches=4, count=20, length=600):
    """Random sequences that each hold the word with exactly this many changes, and the word."""
    chance = np.random.default_rng(seed)
    word, rows = chance.integers(0, 4, width), chance.integers(0, 4, (count, length))
    for row in rows:
        site, changed = word.copy(), chance.choice(width, mismatches, replace=False)
        site[changed] = (site[changed] + chance.integers(1, 4, mismatches)) % 4
        start = chance.integers(length - width + 1)
        row[start : start + width] = site
    return [BASES[row].tobytes() for row in rows], BASES[word].tobytes()


def planted(db, scale):
    trials = max(round(20 * scale), 1)
    for what, options in (("no options", {}), ("median of 15", {"method": "median", "width": 15})):
        right = 0
        for trial in range(trials):
            sequences, word = planted_set(trial)
            path = written(db.path.with_name("planted.fa"), sequences)
            [row] = db.motifs.discover(path, count=1, save=False, **options)
            right += row["consensus"].upper().encode() in (word, reverse_complement(word))
        show(f"planted (15,4) found exactly, {what}", f"{right} of {trials}", "19 of 20")


def at_scale(db, scale):
    """100,000 peaks are shuffles of the CTCF set, six in ten with a site drawn from JASPAR's."""
    chance, ctcf, count = np.random.default_rng(1), peaks("ctcf"), round(100_000 * scale)
    rows = np.array([each for copy in range(-(-count // 500)) for each in shuffle_of(ctcf, copy)])
    [known] = [each for each in read_motifs(JASPAR) if each.name == FACTORS["ctcf"][0]]
    bounds = np.cumsum(known.probabilities, axis=1)[:, :3]
    for number in np.flatnonzero(chance.random(len(rows)) < 0.6):
        start = chance.integers(50, 135)
        rows[number, start : start + known.width] = (chance.random((known.width, 1)) > bounds).sum(
            1
        )
    many = written(db.path.with_name("many.fa"), [row.tobytes() for row in BASES[rows[:count]]])
    command = (*SEQDUCK, "motifs", "discover", "--db", db.path, "--threads", THREADS)
    measure(*command, DATA / "motifs/chip-ctcf.fa.gz")  # compiles
    for what, path, target in (
        ("1,000 peaks of 101 (MYC)", DATA / "motifs/chip-myc.fa.gz", "under 10 s"),
        ("997 peaks of 200 (OCT4)", DATA / "motifs/chip-oct4.fa.gz", "under 10 s"),
        (f"{count:,} peaks of 200", many, "under 120 s for 100,000"),
    ):
        show(f"three motifs in {what}", measure(*command, path), target)
    first = next(iter(db.sql("FROM last_motifs")))
    show("  its first motif", first["consensus"], f"{first['site_count']:,.0f} sites")


def main():
    parts = {
        "chip": chip,
        "shuffled": false_motifs,
        "classics": classics,
        "planted": planted,
        "scale": at_scale,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts))
    parser.add_argument("--scale", type=float, default=1.0, help="of trials and of peaks")
    options = parser.parse_args()
    for part in options.parts:
        db = seqduck.connect(work_folder("discover", fresh=True) / "s.duckdb")
        with contextlib.redirect_stderr(io.StringIO()):
            parts[part](db, options.scale)


if __name__ == "__main__":
    main()
