import io
import tarfile
import zipfile
from pathlib import Path

import duckdb
import numpy as np
import pytest

from seqduck.analysis.genes.model_format import VERSION, pack, unpack
from seqduck.inputs.gene_models import READY, ready_file
from tests.sequences import dna

RELEASE = Path(__file__).parents[2] / "releases/0.1.0/store.tar.xz"


def members(packed):
    """Unzipped, since the compressed bytes depend on the build of zlib."""
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return [(name, archive.read(name)) for name in archive.namelist()]


def test_a_released_model_is_written_again_as_it_was(tmp_path):
    path = tmp_path / "released.duckdb"
    with tarfile.open(RELEASE) as tar:
        path.write_bytes(tar.extractfile("seqduck.duckdb").read())
    with duckdb.connect(path, read_only=True) as connection:
        query = "SELECT domain, parameters FROM gene_models WHERE parameters IS NOT NULL"
        models = dict(connection.execute(query).fetchall())
    assert models.keys() == {"prokaryote", "eukaryote"}
    models |= {name: ready_file(name).read_bytes() for name in READY}
    for name, packed in models.items():
        assert members(pack(unpack(packed, name))) == members(packed), name


@pytest.mark.parametrize("command", ["call", "orfs"])
def test_a_model_in_a_newer_format_is_refused(db, cli, fasta, command):
    db.ingest(fasta("genome.fa", {"contig": dna(1000, 1)}))
    newer = io.BytesIO()
    np.savez_compressed(newer, format_version=VERSION + 1)
    with duckdb.connect(db.path) as connection:
        connection.execute(
            "INSERT INTO gene_models (name, parameters, run_id) VALUES ('later', ?, 1)",
            [newer.getvalue()],
        )
    outcome = cli("genes", command, "genome", "--model", "later")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (1, "", 1)
    assert "a newer seqduck wrote the gene model 'later'" in outcome.err
