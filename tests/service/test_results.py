import io
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from seqduck.framework.catalog import COMMANDS
from seqduck.store.database import Store
from tests.sequences import dna

# Hours of work, in little memory.
ENDLESS = "SELECT sum(hash(range)) FROM range(1e15::BIGINT)"


def written(result, format):
    result.write(stream := io.BytesIO(), format)
    return stream.getvalue()


def test_commands_are_described_from_their_declarations(server):
    commands = {each["name"]: each for each in server.get("/api/commands").json()}
    assert set(commands) == set(COMMANDS) - {"batch", "copy"}
    options = {each["name"]: each for each in commands["search"]["options"]}
    assert options["query"]["required"] and options["plot"]["type"] == "output"
    assert options["strand"]["choices"] == ["both", "forward", "reverse"]
    assert (options["max_hits"]["default"], options["max_hits"]["minimum"]) == (500, 0)
    kinds = [
        (options[name]["takes"], options[name]["reads_files"]) for name in ("query", "run_name")
    ]
    assert kinds == [("sequences", True), ("label", False)]
    assert [name for name, each in options.items() if each["is_picture"]] == ["plot"]
    assert commands["genes call"]["path"] == "/api/commands/genes/call"


def test_a_search_gives_what_python_gives_in_every_format(server, lab, genome):
    query = genome[1000:1200]
    job = server.run("search", query=query, target="genome")
    assert job["run_id"] and job["row_count"] == 1
    row = dict(
        zip((each["name"] for each in job["page"]["columns"]), *job["page"]["rows"], strict=True)
    )
    assert (row["start_pos"], row["end_pos"], row["identity"]) == (1001, 1200, 1)
    direct = lab.search(query, "genome")
    parquet = server.get(f"/api/runs/{direct.run_id}/download?format=parquet").content
    assert pq.read_table(io.BytesIO(parquet)).to_pylist() == list(direct)
    for format in set(job["formats"]) - {"parquet"}:
        expected = written(direct, format)
        assert server.get(f"/api/runs/{direct.run_id}/download?format={format}").content == expected
        if format not in ("tsv", "csv", "json", "gff3"):  # these hold the run's number
            assert server.get(f"/api/jobs/{job['id']}/download?format={format}").content == expected
    assert {"alignment", "sam", "bed"} <= set(job["formats"])
    assert server.get(f"/api/jobs/{job['id']}/download?format=meme").status_code == 422


def test_gff3_of_a_run_from_python_is_the_commands_own(server, lab, genome, fasta):
    donor, acceptor = genome.index("GT", 400), genome.index("AG", 900) + 2
    transcript = fasta("t.fa", {"t": genome[200:donor] + genome[acceptor:1200]})
    lab.ingest(fasta("twin.fa", {"chr": genome[:1500]}))
    hits = lab.search(transcript, "genome,twin", spliced=True)
    coding = fasta("coding.fa", {"c": "AGGAGGTAAAACATG" + "GCTGAAAAACTGGGTATC" * 40 + "TAA"})
    from_a_path = lab.genes.call(coding, model="general")
    genes = lab.genes.call("coding", model="general")
    for result, mark in ((hits, b"match_part"), (genes, b"ID=c_1"), (from_a_path, b"ID=c_1")):
        answer = server.get(f"/api/runs/{result.run_id}/download?format=gff3")
        assert answer.content == written(result, "gff3") and mark in answer.content
    assert server.run("rerun", run_name=genes.run_id)["page"]["rows"][0][1] is True


def test_a_run_of_genes_train_has_the_commands_columns(server, lab):
    result = lab.genes.train("sql:FROM features LIMIT 0")
    home = f"/api/runs/{result.run_id}"
    assert server.get(f"{home}/download").content == written(result, "tsv")
    columns = server.get(f"{home}/rows").json()["columns"]
    assert [each["name"] for each in columns] == result.to_arrow().column_names


def test_downloads_need_no_input_and_outlast_a_growing_target(server, lab, genome, fasta, tmp_path):
    lab.ingest(fasta("growing.fa", {"chr": genome[:900]}))
    query = Path(fasta("query.fa", {"q": genome[100:300]}))
    direct = lab.search(query, "growing", run_name="panel", plot=tmp_path / "hits.png")
    unsaved = server.run(
        "search", query=server.upload("q.fa", query.read_text()), target="growing", save=False
    )
    filtered = server.run("sql", query=f"FROM hits WHERE run_id = {direct.run_id}")
    shown = server.run("show", run_name="panel", plot="again.png")
    expected = {format: written(direct, format) for format in ("alignment", "psl", "blast6")}
    query.unlink()
    for upload in lab.path.parent.glob("*.service/upload:*/q.fa"):
        upload.unlink()
    lab.ingest(fasta("more.fa", {"copy": genome[:900]}), name="growing")

    homes = [f"runs/{direct.run_id}", f"jobs/{unsaved['id']}", f"jobs/{shown['id']}"]
    for format, text in expected.items():
        for home in [*homes, f"jobs/{filtered['id']}"]:
            assert server.get(f"/api/{home}/download?format={format}").content == text, home
    pictures = [f"page/{home}/picture?format=png" for home in homes[:2]]
    for path in [*pictures, f"{homes[2]}/files/again.png"]:
        assert server.get(f"/api/{path}").content == (tmp_path / "hits.png").read_bytes(), path
    assert server.get("/api/jobs").json()[0]["id"] == shown["id"]  # and nothing was run since


def test_an_unsaved_job_keeps_the_formats_of_a_source_that_is_not_stored(server, lab, fasta):
    text = "AGGAGGTAAAACATG" + "GCTGAAAAACTGGGTATC" * 42 + "TAA"
    path = fasta("genome.fa", {"chr": text})  # named as the stored collection and its sequence are
    upload = server.upload("genome.fa", Path(path).read_text())
    job = server.run("genes call", source=upload, model="general", save=False)
    direct = lab.genes.call(path, model="general", save=False)
    for format in ("ffn", "gff3"):
        answer = server.get(f"/api/jobs/{job['id']}/download?format={format}")
        assert answer.content == written(direct, format) != b""


def test_get_keeps_its_fasta_and_refuses_annotation_of_other_sequences(server, lab):
    lab.sql("CREATE TABLE pieces AS SELECT 'a' AS name, 'AAAACCCC' AS sequence")
    home = f"/api/jobs/{server.run('get', source='sql:FROM pieces')['id']}/download"
    assert "aaaacccc" in server.get(f"{home}?format=genbank").text
    lab.sql("UPDATE pieces SET sequence = 'GGGGTTTT'")
    assert server.get(f"{home}?format=fasta").text == ">a\nAAAACCCC\n"
    answer = server.get(f"{home}?format=genbank")
    assert (answer.status_code, "has changed" in answer.text) == (409, True)
    job = server.run("matrix show", name="BLOSUM62")
    answer = server.get(f"/api/jobs/{job['id']}/download?format=matrix")
    assert answer.content == written(lab.matrix.show("BLOSUM62"), "matrix")


def test_a_run_that_kept_only_rows_is_repeated_if_its_inputs_are_stored(server, lab, genome, fasta):
    coding = fasta("old.fa", {"c": "AGGAGGTAAAACATG" + "GCTGAAAAACTGGGTATC" * 41 + "TAA"})
    piece = fasta("piece.fa", {"p": genome[:200]})
    stored, from_a_path = (lab.search(query, "genome") for query in (genome[:200], piece))
    genes = lab.genes.call(coding, model="general")
    lab.ingest(fasta("namesake.fa", {"chr": genome[:1400]}))
    spliced = lab.search(piece, "genome,namesake", spliced=True)
    with Store(lab.path).writing() as connection:
        connection.execute(f"UPDATE runs SET input_runs = NULL WHERE run_id >= {stored.run_id}")
        connection.execute(f"DELETE FROM seqduck_kept WHERE run_id >= {stored.run_id}")

    def download(result, format):
        return server.get(f"/api/runs/{result.run_id}/download?format={format}")

    assert download(stored, "alignment").content == written(stored, "alignment")
    answer = download(from_a_path, "alignment")
    assert (answer.status_code, "no files but uploads" in answer.text) == (409, True)
    for result in (from_a_path, spliced, genes):
        assert download(result, "gff3").content == written(result, "gff3")


@pytest.mark.parametrize("descending", [False, True])
def test_sorted_pages_hold_each_row_once(server, descending):
    job = server.run("composition", source="genome", window=100)
    rows, names = job["page"]["rows"], [each["name"] for each in job["page"]["columns"]]
    expected = sorted(rows, key=lambda row: row[names.index("gc")], reverse=descending)
    assert len(rows) == 30
    for home in (f"/api/jobs/{job['id']}", f"/api/runs/{job['run_id']}"):
        asked = {"sort": "gc", "descending": descending, "limit": 7}
        pages = [
            server.get(f"{home}/rows", params=asked | {"offset": at}).json()
            for at in range(0, 42, 7)
        ]
        assert [row for page in pages for row in page["rows"]] == expected
        assert {page["total"] for page in pages} == {30}
        assert server.get(f"{home}/rows?sort=nothing").status_code == 422


def test_every_type_of_sql_has_a_page(server):
    job = server.run("sql", query="FROM runs LIMIT 0")
    assert job["page"]["rows"] == []
    query = "SELECT 1 AS a, 'nan'::DOUBLE AS a, [{'x': NULL}], DATE '2020-01-02', 1.5, '<b>\"'"
    assert server.rows("SELECT row(1, 2)") == [[[1, 2]]]
    wide = server.run("sql", query="SELECT repeat('x', 40_000_000)")
    assert (wide["row_count"], wide["page"]["rows"]) == (1, [])
    assert "too large for a page" in wide["notes"][0]
    assert server.rows(query) == [[1, None, [{"x": None}], "2020-01-02", 1.5, '<b>"']]


def test_a_plot_is_an_attachment_that_cannot_run(server):
    job = server.run("composition", source="genome", window=100, plot="gc.svg")
    assert job["files"] == server.get(f"/api/runs/{job['run_id']}").json()["files"] == ["gc.svg"]
    answer = server.get(f"/api/jobs/{job['id']}/files/gc.svg")
    assert "<svg" in answer.text and "sandbox" in answer.headers["content-security-policy"]
    assert server.get(f"/api/jobs/{job['id']}/files/other.svg").status_code == 404


def test_letters_and_word_counts(server, genome):
    place = {"collection": "genome", "seq": "chr", "start_pos": 11}
    assert server.get("/api/letters", params=place | {"end_pos": 40}).text == genome[10:40]
    assert server.get("/api/letters", params=place | {"end_pos": 3001}).status_code == 400
    assert server.rows(f"SELECT word_count('genome', '{genome[:30]}')") == [[1]]


def test_an_upload_is_ingested_and_removed(server):
    source = server.upload("my genome.fa", ">one\nACGTACGTTT\n")
    assert server.run("ingest", files=[source])["page"]["rows"][0][:4] == [
        "my_genome",
        "dna",
        1,
        10,
    ]
    job = server.run("get", source="my_genome")
    assert server.get(f"/api/jobs/{job['id']}/download?format=fasta").text == ">one\nACGTACGTTT\n"
    assert "--yes" in server.ended("rm", names=["my_genome"])["error"]
    assert "removed" in server.run("rm", names=["my_genome"], yes=True)["notes"][0]
    assert ["my_genome"] not in server.rows("SELECT collection FROM collections")


def test_the_owner_writes_meanwhile_and_no_index_is_stale(server, lab, fasta):
    def found(letters):
        return server.run("search", query=letters[:100], target="changing")["row_count"]

    old, new = dna(500, 2), dna(500, 3)
    lab.ingest(fasta("old.fa", {"chr": old}), name="changing")
    assert (found(old), found(new)) == (1, 0)
    lab.rm("changing", yes=True)
    lab.ingest(fasta("new.fa", {"chr": new}), name="changing")
    assert (found(old), found(new)) == (0, 1)


def test_a_full_queue_refuses_and_jobs_can_be_cancelled(server):
    def submit():
        return server.start("composition", wait=0, source=f"sql:{ENDLESS}")

    running = server.until(submit().json(), lambda job: job["state"] != "queued")
    waiting = [submit() for _ in range(2)]
    refused = submit()
    assert server.rows("SELECT 1") == [[1]]  # SQL has a queue of its own
    assert server.get(f"/api/jobs/{running['id']}/rows").status_code == 409
    jobs = [*(each.json() for each in waiting), running]
    states = [server.post(f"/api/jobs/{job['id']}/cancel").json()["state"] for job in jobs]
    assert [each.status_code for each in waiting] == [202, 202]
    assert (refused.status_code, refused.headers["retry-after"]) == (429, "1")
    assert "the queue is full" in refused.json()["detail"]
    assert states == ["cancelled"] * 3
    assert server.run("composition", source="genome")["row_count"] == 1
