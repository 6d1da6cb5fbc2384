import pytest

from seqduck import SeqduckError
from seqduck.framework.catalog import COMMANDS, declaration
from seqduck.framework.declaration import parameters


def test_a_table_in_place_of_a_source_is_refused_in_one_line(db):
    frame = db.sql("FROM range(50)").to_pandas()
    with pytest.raises(SeqduckError, match=r"^SOURCE cannot be a DataFrame; give text or a path$"):
        db.fold(frame)


def test_a_run_may_be_given_by_its_number():
    assert declaration("genes call")("genome", evidence=[7, "last"]).evidence == ("7", "last")
    with pytest.raises(SeqduckError, match="cannot be True"):
        declaration("genes call")("genome", evidence=True)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_text_says_what_it_takes_and_every_conflict_names_an_option(name):
    declared = parameters(declaration(name))
    assert [e.name for e in declared if e.kind is str and not (e.choices or e.takes)] == []
    named = {other for each in declared for other in (*each.needs, *each.excludes)}
    assert named <= {each.name for each in declared}
