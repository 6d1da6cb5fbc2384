import numpy as np
import pytest

from seqduck.core import jit
from seqduck.core.aligner import scan
from seqduck.core.scoring import dna_scoring
from seqduck.core.statistics import costs_of


def test_the_cache_key_follows_imports(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "_PACKAGE_PARENT", tmp_path)
    package = tmp_path / "seqduck"
    package.mkdir()
    (package / "kernel.py").write_text("from seqduck.helper import (\n    step,\n)\n")
    (package / "helper.py").write_text("from seqduck import constants\n")

    def digest_with(file, text):
        (package / file).write_text(text)
        jit.source_digest.cache_clear()
        jit._source_and_imports.cache_clear()
        return jit.source_digest(package / "kernel.py")

    first = digest_with("constants.py", "WIDTH = 1\n")
    assert digest_with("unrelated.py", "WIDTH = 2\n") == first
    assert digest_with("constants.py", "WIDTH = 2\n") != first


def test_vector_loads_are_bounds_checked_in_tests():
    columns, bounds = np.zeros(10, np.int8), np.array([0, 1024])
    with pytest.raises(IndexError):
        scan.best_scores(costs_of(dna_scoring()), np.zeros(3, np.uint16), columns, bounds)


def _doubled(number):
    return 2 * number


def _tripled(number):
    return 3 * number


def test_a_damaged_kernel_is_compiled_again(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert (jit.kernel(_doubled)(5), jit.kernel(_tripled)(5)) == (10, 15)
    path, other = sorted(tmp_path.glob("*/*"))
    sound = path.read_bytes()
    assert jit.discard_damaged_kernels() == 0

    flipped = [sound[:at] + bytes([sound[at] ^ 1]) + sound[at + 1 :] for at in range(len(sound))]
    for damaged in (*flipped[::7], b"", sound[:-1], other.read_bytes()):
        path.write_bytes(damaged)
        assert jit.discard_damaged_kernels() == 1
        assert not path.exists()

    path.write_bytes(other.read_bytes())
    assert jit.kernel(_doubled)(5) == 10
    assert "is damaged, and is compiled again" in capsys.readouterr().err
    assert jit.discard_damaged_kernels() == 0
