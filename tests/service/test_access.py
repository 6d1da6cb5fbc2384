import gzip
import io
import zipfile
from pathlib import Path

import pytest

from tests.service.fuzzing import fuzz

SECRET = "GATTACAGATTACATTTGGGCCCAAATTTGGGCCC"


@pytest.fixture(scope="module")
def private(lab):
    """A file on the server, beside the store."""
    path = lab.path.with_name("private.fa")
    path.write_text(f">private\n{SECRET}\n")
    return path


def test_every_api_route_needs_the_token(server):
    paths = server.get("/openapi.json").json()["paths"]
    assert len(paths) > 40
    for path, methods in paths.items():
        for header in ("", "Bearer wrong", f"Basic {server.token}", b"Bearer \xff"):
            answer = server.request(next(iter(methods)), path, headers={"Authorization": header})
            assert (answer.status_code, answer.headers["www-authenticate"]) == (401, "Bearer")


def test_the_link_is_on_loopback_with_the_token_in_its_fragment(server):
    assert server.link == f"http://127.0.0.1:{server.base_url.port}/#token={server.token}"
    assert len(server.token) >= 32
    assert server.token not in server.log.read_text()


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:1", 200),
        ("[::1]:80", 200),
        ("lab.example", 200),
        ("other.example", 400),
        ("localhost.other.example", 400),
        ("192.0.2.1", 400),
        ("", 400),
    ],
)
def test_the_host_header_is_checked(server, host, status):
    for path in ("/api/status", "/docs"):
        assert server.get(path, headers={"Host": host}).status_code == status


def test_the_docs_list_every_route_and_fetch_nothing(server):
    answer = server.get("/docs", headers={"Authorization": ""})
    assert all(path in answer.text for path in server.get("/openapi.json").json()["paths"])
    assert "default-src 'none'" in answer.headers["content-security-policy"]
    assert "<script" not in answer.text and "://" not in answer.text


@pytest.mark.parametrize(
    "query",
    [
        "CREATE TABLE made AS SELECT 1",
        "CREATE TEMP TABLE made AS SELECT 1",
        "DELETE FROM runs",
        "SELECT 1; SELECT 2",
        "EXPLAIN ANALYZE DELETE FROM runs",
        "SET threads = 1",
        "PRAGMA database_list",
        "LOAD json",
        "COPY (SELECT 1) TO 'FILE'",
        "ATTACH 'FILE'",
        "IMPORT DATABASE 'FILE'",
        "SELECT * FROM read_text('FILE')",
        "SELECT (SELECT content FROM system.main.\"Read_Text\"('FILE'))",
        "DESCRIBE FROM read_csv('FILE')",
        "FROM glob('FILE')",
        "FROM 'FILE.csv'",
        "FROM annotate('FILE.csv')",
        "FROM query('FROM read_text(''FILE'')')",
        "FROM enable_logging()",
        "FROM histogram_values(pg_settings, setting)",
        "FROM duckdb_settings()",
        "FROM pg_catalog.pg_settings",
        "SELECT current_setting('temp_directory')",
    ],
)
def test_sql_only_reads_the_store(server, private, query):
    private.with_name("private.fa.csv").write_text(f"name,sequence\na,{SECRET}\n")
    answers = []
    for path in (str(private), str(private.with_name("absent.fa"))):
        filled = query.replace("FILE", path)
        for answer in (server.sql(filled), server.start("get", source=f"sql:{filled}")):
            assert answer.status_code == 400, answer.text
            answers.append(answer.json()["detail"].replace(path, "FILE"))
    assert len(set(answers)) == 1
    assert "read-only" in answers[0] or "no access" in answers[0]
    assert SECRET in private.read_text() and not private.with_name("absent.fa").exists()


def test_the_engine_has_no_files_even_through_the_owners_view(server, lab, private):
    lab.sql(f"CREATE VIEW outside AS FROM read_text('{private}')")
    lab.sql("CREATE MACRO bytes_of(path) AS TABLE FROM read_blob(path)")
    for query in ("FROM outside", f"FROM bytes_of('{lab.path}')"):
        assert "no access to files" in server.sql(query).json()["detail"]
    assert server.rows("SELECT revcomp('AAC'), count(*) > 99 FROM duckdb_columns()") == [
        ["GTT", True]
    ]


def test_sql_has_limits_of_rows_and_memory(server):
    assert server.sql("FROM range(5000)").json()["row_count"] == 5000
    assert "over 5,000 rows" in server.sql("FROM range(5001)").json()["detail"]
    answer = server.sql(
        "SELECT count(DISTINCT range::VARCHAR || repeat('x', 999)) FROM range(1e9::INT)"
    )
    assert (answer.status_code, "MB of memory" in answer.text) == (400, True)


def test_no_option_of_any_command_tells_whether_a_path_exists(server, private):
    absent = str(private.with_name("nowhere.fa"))
    for command in server.get("/api/commands").json():
        texts = [each for each in command["options"] if each["type"] == "text"]
        needed = {each["name"]: "ACGTACGTAC" for each in texts if each["required"]}
        for option in texts:
            # Beside the positional ones, the options that say that they take a file. The others
            # would run whole analyses, and `test_only_confinement_asks_about_files` covers them.
            if option["choices"] or not (option["required"] or "file" in option["help"]):
                continue
            outcomes = []
            for path in (str(private), absent):
                given = dict.fromkeys(needed, path) if option["required"] else needed
                given = given | {option["name"]: path}
                many = {each["name"] for each in texts if each["many"]}
                body = {name: [text] if name in many else text for name, text in given.items()}
                job = server.ended(command["name"], **body)
                outcomes.append(str(job["error"]).replace("private", "").replace("nowhere", ""))
            assert outcomes[0] == outcomes[1], (command["name"], option["name"])
            assert job["state"] == "failed" or not option["required"]


def test_other_ways_to_name_a_path_are_refused(server, private):
    upload = server.upload("a.fa", ">a\nACGT\n")
    folder = upload.partition("/")[0]
    for source in (
        "-",
        "..",
        "../private.fa",
        f"{folder}/../../private.fa",
        f"{private.parent}/*.fa",
    ):
        for answer in (server.start("get", source=source), server.start("ingest", files=[source])):
            assert answer.status_code in (400, 422) and SECRET not in answer.text
    for plot in (str(private), "../private.fa", ".hidden.svg", "a.svg\n"):
        answer = server.start("composition", source="genome", plot=plot)
        assert (answer.status_code, "bare file name" in answer.text) == (422, True)
    assert server.post("/api/uploads?name=../private.fa", content=b"x").status_code == 422


def test_the_sam_of_map_reads_uploads_but_no_path_of_its_record(server, lab, genome, fasta):
    reads = Path(fasta("reads.fa", {"read": genome[500:650]}))
    home = f"/api/runs/{lab.map(reads, 'genome').run_id}/download"
    answers = [server.get(f"{home}?format=sam")]
    upload = server.upload("reads.fa", reads.read_text())
    reads.unlink()
    answers.append(server.get(f"{home}?format=sam"))
    assert {(each.status_code, each.text) for each in answers} == {(409, answers[0].text)}
    assert server.get(f"{home}?format=paf").text.startswith("read\t150\t")
    for save in (True, False):
        job = server.run("map", reads=upload, target="genome", save=save)
        home = f"runs/{job['run_id']}" if save else f"jobs/{job['id']}"
        assert genome[500:650] in server.get(f"/api/{home}/download?format=sam").text


def test_rerun_reads_and_writes_no_path_of_its_record(server, lab, private):
    refusal = server.ended("rerun", run_name=str(lab.shuffle(private).run_id))["error"]
    assert "is not an upload" in refusal
    unmatched = private.with_name("unmatched.fa")
    run = str(lab.search("ACGT" * 20, "genome", unmatched=unmatched).run_id)
    unmatched.unlink()
    assert "the rows are the same" in server.run("rerun", run_name=run)["notes"][-1]
    assert "outside the service" in server.ended("rerun", run_name=run, overwrite=True)["error"]
    assert not unmatched.exists()


def test_batch_and_scheduler_are_not_offered(server):
    document = server.get("/openapi.json").json()
    assert not [path for path in document["paths"] if "batch" in path]
    schemas = document["components"]["schemas"].values()
    assert not [each for each in schemas if "scheduler" in each.get("properties", {})]
    answer = server.start("search", query="ACGT", target="genome", scheduler="local")
    assert (answer.status_code, "no option 'scheduler'" in answer.text) == (422, True)


def test_sizes_are_limited(server):
    block = b"A" * (1 << 20)
    assert server.post("/api/uploads", content=block).json()["bytes"] == len(block)
    for content in (block + b"A", iter([block, b"A"])):  # the second does not say its length
        assert server.post("/api/uploads", content=content).status_code == 413
    assert server.sql("SELECT 1 -- " + block.decode()).status_code == 413
    text, archive = b">a\n" + block * 6, io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("a.fa.gz", gzip.compress(text))
        packed.writestr("b.fa.gz", gzip.compress(text))
    for content in (gzip.compress(text + block * 5), archive.getvalue()):
        job = server.ended("ingest", files=[server.upload("large", content)])
        assert "unpacks to over 10 MB" in job["error"]


def test_schemathesis_finds_no_server_error(server):
    counts, faults = fuzz(server, examples=2, seed=1)
    assert faults == []
    assert counts[200] and counts[400] and counts[422]
