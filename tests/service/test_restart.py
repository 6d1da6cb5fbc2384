import socket
import sys

from tests.service.serving import serving
from tests.service.test_results import ENDLESS


def only_row(page):
    (row,) = page["rows"]
    return dict(zip((each["name"] for each in page["columns"]), row, strict=True))


def test_links_outlast_a_kill_and_a_read_only_service_changes_nothing(db, fasta, genome):
    db.ingest(fasta("genome.fa", {"chr": genome}))
    with serving(db.path, "--workers", 1, "--sql-seconds", 9999) as server:
        upload = server.upload("piece.fa", f">piece\n{genome[:200]}\n")
        job = server.run("search", query=upload, target="genome", unmatched="none.fa")
        run = f"/api/runs/{job['run_id']}"
        alignment = server.get(f"{run}/download?format=alignment").text
        unsaved = server.run("search", query=upload, target="genome", save=False)
        missing = server.run("search", query="A" * 50, target="genome", unmatched="none.fa")
        cut = [server.start("sql", wait=0, query=ENDLESS).json() for _ in range(2)]
        server.until(cut[0], lambda job: job["state"] == "running")
        server.process.kill()
    db.sql("CREATE TABLE mine AS SELECT 1")  # no worker is left holding the store
    before = db.path.read_bytes()

    options = ("--workers", 1, "--read-only", "--sql-seconds", 1)
    with serving(db.path, *options, token="chosen") as server:
        assert "chosen" not in server.link and "cut off 2 jobs" in server.log.read_text()
        for each in cut:
            assert server.get(f"/api/jobs/{each['id']}").json()["state"] == "interrupted"
        assert server.get(f"/api/jobs/{job['id']}").json() == job
        stored, computed = map(only_row, (server.get(f"{run}/rows").json(), job["page"]))
        # The table also has the columns of spliced targets, which this run leaves empty.
        assert stored == dict.fromkeys(stored) | computed
        assert "piece" in alignment == server.get(f"{run}/download?format=alignment").text
        assert server.get(f"/api/jobs/{unsaved['id']}/download?format=alignment").text == alignment
        assert "A" * 50 in server.get(f"/api/runs/{missing['run_id']}/files/none.fa").text

        for command, given in (
            ("ingest", {"files": [upload]}),
            ("rm", {"names": ["genome"], "yes": True}),
            ("runs", {"runs": ["1"], "delete": True}),
            ("composition", {"source": "genome", "save": True}),
        ):
            answer = server.start(command, **given)
            assert (answer.status_code, "read-only" in answer.text) == (403, True)
        job = server.run("search", query=genome[:100], target=upload)
        assert (job["row_count"], job["run_id"]) == (1, None)
        text = server.get(f"/api/jobs/{job['id']}/download?format=alignment").text
        assert text.count(genome[:60]) == 2

        # DuckDB stops the first when asked. The second is one call of a function, and goes on.
        for query in (ENDLESS, "SELECT levenshtein(repeat('ab', 400000), repeat('ba', 400000))"):
            answer = server.sql(query)
            assert (answer.status_code, "over 1 s" in answer.text) == (400, True)
    assert db.path.read_bytes() == before
    assert server.process.returncode == 0


def test_a_missing_extra_has_a_remedy(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "fastapi", None)
    outcome = cli("serve")
    remedy = "run `pip install '.[serve]'` in your clone of seqduck"
    assert outcome.err == f"error: fastapi is not installed; {remedy}\n"


def test_a_port_in_use_has_a_remedy(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        outcome = cli("serve", "--port", taken.getsockname()[1])
    assert outcome.code == 2 and outcome.err.endswith("give another --host or --port\n")
