"""The page in headless Chromium. One file, so that its tests share a server and a browser."""

import re
from xml.etree import ElementTree

import httpx
import pytest
from Bio.Seq import reverse_complement, translate
from playwright.sync_api import sync_playwright

import seqduck
from tests.service.serving import serving
from tests.service.web import browsing
from tests.service.web.browsing import DESCRIPTION, HOSTILE_GENE, LENGTH, LETTERS, SEQ, Tab

FLAGS = [
    "--disable-gpu",
    "--disable-software-rasterizer",
    "--disable-background-networking",
    "--disable-component-update",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
# Of each path: its left and right edge, in pixels from the left of the tracks.
EDGES = "all => all.map(each => [each.getBBox().x, each.getBBox().x + each.getBBox().width])"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("web")
    (folder / "lab.gff3").write_text(browsing.genome_file())
    seqduck.connect(folder / "lab.duckdb").ingest(folder / "lab.gff3", name="lab")
    with serving(folder / "lab.duckdb", "--workers", 1) as running:
        yield running


@pytest.fixture(scope="module")
def browser(peer):
    program = peer("chromium")
    with sync_playwright() as playwright:
        started = playwright.chromium.launch(
            executable_path=program, args=FLAGS, timeout=browsing.PATIENCE_MS
        )
        yield started
        started.close()


@pytest.fixture(scope="module")
def signed_in(browser, server):
    tab = Tab(browser.new_page(viewport={"width": 1000, "height": 600}), str(server.base_url))
    tab.goto(server.link)
    tab.settle()
    return tab


@pytest.fixture
def tab(signed_in):
    signed_in.faults.clear()
    yield signed_in
    assert signed_in.faults == []
    assert signed_in.locator("main :is(script, [onerror])").count() == 0


def letter_range(tab, first, last):
    """A function from a pair of edges in pixels to the letters between them."""
    scale = (last - first + 1) / float(tab.locator(".tracks").get_attribute("width"))
    return lambda left, right: (first + round(left * scale), first - 1 + round(right * scale))


def test_a_pasted_sequence_leads_to_its_alignment_and_its_region(tab, server):
    target = reverse_complement(LETTERS[1200:1400])
    query = target[:70] + {"A": "C"}.get(target[70], "A") + target[71:]
    tab.open("search")
    tab.get_by_label("Query", exact=True).fill(f">{SEQ}\n{query}")
    tab.press("Search")
    tab.shows(".hits h2", SEQ)
    [hit] = tab.rows()
    assert hit[:5] == [SEQ, "1,201–1,400 −", f"{HOSTILE_GENE} {SEQ}", "99.5%", "100%"]  # noqa: RUF001
    assert re.fullmatch(r".*/#/runs/\d+", tab.url) and server.token not in tab.url

    tab.locator(".hit-overview .hit").click()
    shown = tab.locator(".alignment").inner_text()
    assert "".join(re.findall(r"Query +\d+ +(\S+)", shown)) == query
    assert "".join(re.findall(r"Target +\d+ +(\S+)", shown)) == target
    assert tab.texts(".alignment .differs") == [query[70], target[70]]

    tab.get_by_title("Show in the genome view").click()
    tab.shows("h1", f"lab · {SEQ}")
    tab.settle()
    tab.shows(".heading", DESCRIPTION)
    first, last = map(int, re.search(r"at=(\d+)-(\d+)", tab.url).groups())
    [edges] = tab.locator(".track", has_text="search").locator(".shape path").evaluate_all(EDGES)
    assert letter_range(tab, first, last)(*edges) == (1201, 1400)


def test_each_query_of_an_unstored_search_has_its_own_hits(tab, server):
    places = {"one": (3000, 3100), "two": (19_950, 20_050), "three": (7000, 7100)}
    records = "".join(f">{name}\n{(LETTERS * 2)[a:b]}\n" for name, (a, b) in places.items())
    job = server.run("search", query=server.upload("q.fa", records), target="lab", save=False)
    tab.open(f"jobs/{job['id']}")
    assert tab.texts(".queries button > :first-child") == list(places)
    tab.get_by_title("two").click()
    tab.shows(".hits h2", "two")
    tab.press("Alignment")
    assert tab.locator(".alignment").inner_text().split()[-1] == "50"  # over the origin
    tab.reload()
    tab.shows(".hits h2", "two")


@pytest.mark.parametrize("first", [4001, 19_960])
def test_letters_and_six_frames_lie_at_their_positions(tab, first):
    tab.open("genome", collection="lab", at=f"{first}-{first + 89}")
    scale, circle = float(tab.locator(".tracks").get_attribute("width")) / 90, LETTERS * 3
    placed = "all => all.map(each => [each.textContent, Number(each.getAttribute('x'))])"
    for strand, read in {"+": str, "-": reverse_complement}.items():
        for kind, width, shown in (("strand", 1, str), ("frame", 3, translate)):
            cells = tab.locator(f"[data-{kind}='{strand}'] text").evaluate_all(placed)
            found = {LENGTH + first - 1 + round(x / scale - width / 2): text for text, x in cells}
            assert len(found) >= 90
            assert found == {at: shown(read(circle[at : at + width])) for at in found}


def test_features_lie_at_their_positions_also_over_the_origin(tab):
    tab.open("genome", collection="lab", at="19,801-2,000")
    letters = letter_range(tab, 19_801, 22_000)
    shapes = tab.locator(".track", has_text="Annotation").locator(".shape")
    assert shapes.locator("text").all_text_contents() == ["wraps", HOSTILE_GENE]
    drawn = [letters(*edges) for edges in shapes.locator("path").evaluate_all(EDGES)]
    assert drawn == [(19_901, 20_200), (LENGTH + 1001, LENGTH + 1900)]

    shapes.last.click()
    tab.shows(".browser + .slot h2", HOSTILE_GENE)
    assert SEQ in tab.texts(".browser + .slot dd")
    saved = ElementTree.fromstring(tab.download("Save SVG"))
    assert HOSTILE_GENE in saved.itertext()


def test_an_intron_is_thin_even_if_no_exon_is_near(tab):
    def height(place):
        tab.open("genome", collection="lab", at=place, runs="")
        assert tab.texts(".shape text") == ["split →"]  # the gene, mRNA and exons are one shape
        return tab.locator(".shape path").evaluate(
            "it => [...Array(16).keys()].filter(y => it.isPointInFill({x: 9, y: y + .7})).length"
        )

    assert height("7000-7600") == 1
    assert height("5100-5700") == 16


def test_a_hit_is_named_after_the_gene_that_its_exons_lie_in(tab, server):
    donor, acceptor = LETTERS.index("GT", 5200), LETTERS.index("AG", 9000) + 2
    records = f">host\n{LETTERS[5000:donor]}{LETTERS[acceptor:9200]}\n"
    records += f">nested\n{LETTERS[8100:8300]}\n>beside\n{LETTERS[9210:9300]}\n"
    query = server.upload("q.fa", records)
    run_id = server.run("search", query=query, target="lab", spliced=True)["run_id"]
    for name, gene in (("nested", "within and 1 more"), ("host", "split")):
        tab.open(f"runs/{run_id}", query=name)
        assert tab.rows()[0][2].strip() == gene
    tab.press("Alignment")
    tab.shows(".alignment", f"Intron  {donor + 1} to {acceptor}")

    tab.open("genome", collection="lab", at="4001-10000", runs=run_id)
    shapes = tab.locator(".track", has_text="search").locator(".shape")
    host, beside = (shapes.filter(has_text=e).locator("path") for e in ("host", "beside"))
    host.scroll_into_view_if_needed()
    box = host.bounding_box()
    assert beside.bounding_box()["y"] > box["y"]  # in one lane, it would pass for an exon
    tab.mouse.click(box["x"] + box["width"] / 2, box["y"] + 2)  # above the intron's line
    tab.shows(".browser + .slot h2", "host")


def test_a_run_is_drawn_and_edited_with_what_was_last_at_the_time(tab, server):
    server.run("search", query=LETTERS[100:300], target="lab")
    run_id = server.run("composition", source="sql:FROM last_hits", window=100)["run_id"]
    server.run("search", query=LETTERS[600:1000], target="lab")
    tab.open(f"runs/{run_id}")
    tab.press("Draw")
    assert tab.locator(".plot img").evaluate("each => each.naturalWidth") > 100
    assert "<svg" in tab.download("Save plot.svg")
    tab.get_by_text("Edit and run again").click()
    tab.press("Run")
    tab.shows("h1", f"Run {run_id + 2}")
    assert server.get(f"/api/runs/{run_id + 2}").json()["row_count"] == 2


def test_a_crowded_track_shows_true_counts(tab):
    tab.open("genome", collection="lab", seq="crowded", at=f"1-{LENGTH}")
    most, width = map(
        int, re.search(r"up to (\d+) rows in (\d+) bp", tab.texts(".tracks")[0]).groups()
    )
    bins = [(low, low + width - 1) for low in range(1, LENGTH, width)]
    assert most == max(sum(a <= high and low <= b for a, b in browsing.CROWD) for low, high in bins)

    tab.get_by_label("Position or gene").fill("101-200")
    tab.press("Go")
    tab.wait_for_url(re.compile("at=101-200"))
    tab.settle()
    assert tab.locator(".shape").count() == sum(a <= 200 and b >= 101 for a, b in browsing.CROWD)


def test_the_view_moves_by_name_drag_and_key(tab):
    tab.open("genome", collection="lab", seq="crowded", at="1-100")
    tab.get_by_label("Position or gene").fill(HOSTILE_GENE.upper())
    tab.press("Go")
    tab.wait_for_url(re.compile(r"at=19201-23700&mark=1001-1900"))
    tab.settle()
    box = tab.locator(".tracks").bounding_box()
    tab.mouse.move(box["x"] + 300 + box["width"] / 4, box["y"] + 10)
    tab.mouse.down()
    tab.mouse.move(box["x"] + 300, box["y"] + 10)
    tab.mouse.up()
    tab.wait_for_url(re.compile("at=326-4825"))
    tab.keyboard.press("+")
    tab.wait_for_url(re.compile("at=1451-3700"))


def test_sql_is_run_sorted_paged_and_downloaded(tab):
    query = f"SELECT n, n * 7 % 60 AS mixed, 2 ** -n AS tiny, 9007199254740993 AS big, '{SEQ}' AS t"
    tab.open("sql")
    tab.get_by_label("Query").fill(f"{query} FROM range(60) numbers(n)")
    tab.press("Run")
    tab.shows(".slot .bar", "of 60 rows")
    assert tab.rows()[20] == ["20", "20", "9.5e-7", "9007199254740993", SEQ]
    for press in ("mixed", "mixed", "Next"):
        tab.press(press)
        tab.settle()
    assert [row[1] for row in tab.rows()] == [str(each) for each in range(9, -1, -1)]
    tab.get_by_text("Download").click()
    assert len(tab.download("csv").splitlines()) == 61

    tab.get_by_text("features", exact=True).click()
    tab.get_by_label("Query").clear()
    tab.press("FROM features")
    tab.keyboard.press("Control+Enter")
    tab.shows(".slot .bar", f"of {len(browsing.FEATURES) + len(browsing.CROWD):,} rows")
    tab.open("sql", query="DROP TABLE hits")
    assert "SELECT" in tab.texts(".problem")[0]


def test_every_option_of_every_command_has_a_field(tab, server):
    counts = tab.evaluate(
        """async (commands) => {
            const { fieldsOf } = await import("./static/forms/fields.js");
            const untouched = async (command) => {
                const fields = [...fieldsOf(command, {}, []).values()];
                const values = await Promise.all(fields.map((field) => field.value()));
                return values.filter((value) => value === undefined).length;
            };
            return Promise.all(commands.map(untouched));
        }""",
        commands := server.get("/api/commands").json(),
    )
    names = [{option["name"] for option in command["options"]} for command in commands]
    assert counts == [len(each - {"threads", "save"}) for each in names]
    tab.open("analyses")
    offered = {command["name"] for command in commands} - {"sql", "ls", "info"}
    assert set(tab.texts(".tile b")) == offered


def test_a_field_offers_files_only_if_its_option_reads_them(tab):
    tab.open("analyses/genes call")
    with_files = ".field:has(input[type=file]) > label"
    assert tab.texts(with_files) == ["Source", "16S rRNA"]
    read = "async (text) => (await import('./static/forms/fields.js')).entriesOf(text)"
    query = "sql:FROM hits\nWHERE run_id =\n  3"
    assert tab.evaluate(read, f"my run\n{query}\n\nlast\n") == ["my run", query, "last"]


def test_a_form_gives_a_run_with_its_logo_and_picture_and_can_be_edited(tab):
    tab.open("analyses/motifs build")
    tab.get_by_label("Name", exact=True).fill("box")
    tab.get_by_label("Sites", exact=True).fill("TATAAT,TAT")
    tab.press("Run")
    tab.shows(".problem", "has 3 columns")
    sites = {"name": "sites.fa", "mimeType": "text/plain", "buffer": b">a\nTATAAT\n>b\nTATGAT\n"}
    tab.locator("input[type=file]").first.set_input_files(sites)
    tab.get_by_label("Plot", exact=True).select_option("PNG")
    tab.press("Run")
    tab.shows(".motif h2", "box")
    tab.settle()
    widths = "all => Promise.all(all.map(each => each.decode().then(() => each.naturalWidth)))"
    assert [width > 100 for width in tab.locator("main img").evaluate_all(widths)] == [True, True]

    tab.get_by_text("Edit and run again").click()
    tab.shows(".chip:visible", "sites.fa")
    assert tab.get_by_label("Name", exact=True).input_value() == "box"
    tab.open("runs")
    assert tab.rows()[0][1:4] == ["motifs build", "", "sites.fa"]


def test_a_collection_lists_its_sequences_as_text(tab):
    tab.open("collections")
    tab.get_by_role("link", name="lab", exact=True).click()
    tab.shows("h1", "lab")
    tab.settle()
    assert tab.rows()[0][:4] == [SEQ, DESCRIPTION, "20,000", "true"]
    assert tab.texts(".problem") == []


@pytest.mark.parametrize(
    ("pasted", "letters"),
    [
        pytest.param(f"{'ACGT' * 15}\r\nacg", "ACGT" * 15 + "acg", id="wrapped"),
        pytest.param(f"1 {'acgtacgtac ' * 6}\n  61 gg", "acgtacgtac" * 6 + "gg", id="flat file"),
        pytest.param("ATG GCC TA", "ATGGCCTA", id="codons"),
        pytest.param(f"{'ACGT' * 5}\n{'TTGA' * 5}", None, id="two primers"),
        pytest.param("fwd ACGTACGTAC", None, id="a name"),
    ],
)
def test_bare_letters_are_joined_only_if_they_are_one_sequence(tab, pasted, letters):
    read = "async (text) => (await import('./static/forms/source.js')).bareLetters(text)"
    assert tab.evaluate(read, pasted) == letters


def test_a_shared_link_opens_after_the_token_is_given(tab, server):
    tab.open("sql", query="SELECT 6 * 7 AS answer")
    tab.press("Sign out")
    for token, answer in (("wrong", "not accepted"), (server.link, "42")):
        tab.get_by_label("Token").fill(token)
        tab.press("Sign in")
        tab.shows("main", answer)
    assert server.token not in tab.url


@pytest.mark.parametrize(
    "path", ["runs/1/queries", "jobs/x/queries", "runs/x/logos/0", "runs/x/picture?format=png"]
)
def test_the_routes_of_the_page_need_the_token_and_survive_bad_keys(server, path):
    assert httpx.get(f"{server.base_url}api/page/{path}", trust_env=False).status_code == 401
    assert server.get(f"/api/page/{path}").status_code == (200 if path[5] == "1" else 404)
