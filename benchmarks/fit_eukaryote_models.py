"""Fit the ready gene models of eukaryotes: python -m benchmarks.fit_eukaryote_models

The vertebrate model never sees the Burset-Guigó test set. The others are fitted to all that is
known of their species, so no benchmark scores them.
"""

import seqduck
from benchmarks.measure import DATA, work_folder
from seqduck.inputs.gene_models import ready_file

TRAINING = {
    "vertebrate": ("human-kulp-reese-train", "human-kulp-reese-train"),
    "fly": ("drosophila-1pct", "drosophila-1pct-coding-genes"),
    "worm": ("c-elegans-1pct", "c-elegans-1pct-coding-genes"),
    "yeast": ("yeast-s288c-r64", "yeast-s288c-r64"),
}


def files_of(letters, annotation):
    return [DATA / f"eukaryote/{letters}.fa.gz", DATA / f"eukaryote/{annotation}.gff3.gz"]


def main():
    db = seqduck.connect(work_folder("eukaryote-models", fresh=True) / "models.duckdb")
    for name, stems in TRAINING.items():
        db.ingest(files_of(*stems), name=name)
        db.genes.train(name, domain="eukaryote")
        (model,) = db.sql("SELECT parameters FROM last_gene_models")
        ready_file(name).write_bytes(model["parameters"])


if __name__ == "__main__":
    main()
