import pytest

from seqduck import SeqduckError
from seqduck.framework.catalog import declaration


def test_a_table_in_place_of_a_source_is_refused_in_one_line(db):
    frame = db.sql("FROM range(50)").to_pandas()
    with pytest.raises(SeqduckError, match=r"^SOURCE cannot be a DataFrame; give text or a path$"):
        db.fold(frame)


def test_a_run_may_be_given_by_its_number():
    assert declaration("genes call")("genome", evidence=[7, "last"]).evidence == ("7", "last")
    with pytest.raises(SeqduckError, match="cannot be True"):
        declaration("genes call")("genome", evidence=True)
