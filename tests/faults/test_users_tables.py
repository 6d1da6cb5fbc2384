"""Users' tables: workbooks, dates, rows that are no data, and BLAST's other columns."""

from datetime import date, datetime
from pathlib import Path

import openpyxl
import pytest

from seqduck import SeqduckError


def ingested(db, text, **options):
    Path("t.txt").write_text(text)
    notes = db.ingest("t.txt", **options).notes
    rows = list(db.sql("FROM t"))
    db.sql("DROP TABLE t")
    return rows, "\n".join(notes)


def dated(*values):
    return "isolate\tdate\n" + "".join(f"s{n}\t{value}\n" for n, value in enumerate(values))


@pytest.mark.parametrize(
    "values",
    [
        ("2024-01-31", "2024/1/31", "31.01.2024", "31/1/24", "31-Jan-24", "31JAN2024", "20240131"),
        ("1/31/2024", "January 31st, 2024", "Wed, 31 Jan 2024", "31. Januar 2024", "45322"),
        ("45322",),
    ],
)
def test_dates_get_a_note_and_the_option_reads_them(db, values):
    rows, notes = ingested(db, dated(*values))
    assert [str(row["date"]) for row in rows] == list(values) and "--dates auto" in notes
    rows, notes = ingested(db, dated(*values, ""), dates="auto")
    assert [row["date"] for row in rows] == [date(2024, 1, 31)] * len(values) + [None]
    assert not notes


def test_an_ambiguous_day_and_month_are_named(db):
    text, both = dated("01/01/2024", "03/04/2024"), "3 April 2024 or 4 March 2024"
    assert both in ingested(db, text)[1]
    with pytest.raises(SeqduckError, match=f"line 3.*{both}.*day-first"):
        ingested(db, text, dates="auto")
    assert ingested(db, text, dates="day-first")[0][1]["date"] == date(2024, 4, 3)
    assert ingested(db, text, dates="month-first")[0][1]["date"] == date(2024, 3, 4)
    with pytest.raises(SeqduckError, match="'1/31/24' is not day-first"):
        ingested(db, dated("1/31/24"), dates="day-first")
    with pytest.raises(SeqduckError, match="has the day first"):
        ingested(db, dated("1/31/24", "30/1/24"), dates="auto")


def test_times_and_what_is_no_date(db):
    rows, _ = ingested(db, dated("1/31/2024 2:05 PM", "2024-01-31T15:05:00+01:00"), dates="auto")
    assert [row["date"] for row in rows] == [datetime(2024, 1, 31, 14, 5)] * 2
    assert not ingested(db, "gene\tversion\tn\nMARCH1\t1.2.10\t45322\nSEPT2\t2.1.11\t45323\n")[1]
    rows, notes = ingested(db, dated("2024-01-31", "2024-02-30", "2024-03-01"), dates="auto")
    assert rows[0]["date"] == "2024-01-31" and "line 3" in notes


@pytest.mark.parametrize(
    ("units", "total"),
    [(",,mg/L", "Total,,1.75"), ("id,name,(days)", ",,1.75"), ("-,-,%", ",Mean,1")],
)
def test_units_and_total_rows(db, units, total):
    text = "isolate,ward,mic\n{}\nSa01,Surgery,0.25\nSa02,Surgery,1.5\n{}\n"
    _, notes = ingested(db, text.format(units, total))
    assert "line 2: this row looks like units" in notes
    assert "line 5: this row looks like totals" in notes
    assert "looks like" not in ingested(db, text.format("Sa00,ICU,<0.5", "Sa03,ICU,1.75"))[1]


def test_a_workbook(db):
    book = openpyxl.Workbook()
    book.active.append(["Isolates, 2024"])
    book.active.append([])
    book.active.append(["isolate", "year", "mic", "taken", "remark"])
    book.active.append(["007", 2007, 1.234, date(2024, 3, 4), "1,5"])
    book.active.append(["008", None, 2, date(2024, 3, 5), "2,5"])
    other = book.create_sheet("More")
    other.append(["name"])
    other.append(['a "b", c'])
    book.save("book.xlsx")
    assert "book.xlsx:More" in db.ingest("book.xlsx").notes[0]
    assert [tuple(row.values()) for row in db.sql("FROM book")] == [
        ("007", 2007, 1.234, date(2024, 3, 4), 1.5),
        ("008", None, 2.0, date(2024, 3, 5), 2.5),
    ]
    db.ingest("book.xlsx:More", name="more")
    assert list(db.sql("FROM more")) == [{"name": 'a "b", c'}]
    with pytest.raises(SeqduckError, match="no sheet 'Less'; choose from Sheet, More"):
        db.ingest("book.xlsx:Less")
    Path("old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    with pytest.raises(SeqduckError, match="no workbook that can be read"):
        db.ingest("old.xls")


@pytest.mark.parametrize(
    ("fields", "values"),
    [
        (
            "length qstart qend qlen sstart send slen evalue bitscore",
            "33 1 33 33 11 43 243 1e-14 62",
        ),
        ("length qlen slen qstart qend sstart send evalue bitscore", "33 9 20 1 33 11 43 1e-14 62"),
        (
            "length mismatch gapopen qstart sstart qend send evalue bitscore",
            "33 0 0 201 11 233 43 0 62",
        ),
    ],
)
def test_blast_custom_columns(db, fields, values):
    row = f"q c 100.000 {values}\n".replace(" ", "\t")
    with pytest.raises(SeqduckError, match="line 1: these are not BLAST's standard columns"):
        ingested(db, row)
    (hit,), _ = ingested(db, f"# Fields: qseqid sseqid pident {fields}\n{row}")
    assert (hit["start_pos"], hit["end_pos"], hit["identity"]) == (11, 43, 1)
