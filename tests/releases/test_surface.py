"""What a release made public keeps working, and its revisions never change."""

import hashlib
from pathlib import Path

import pytest

import seqduck
from tools import surface

RELEASES = sorted(each.parent for each in Path(__file__).parent.glob("*/revisions.sha256"))


@pytest.mark.parametrize("part", surface.PARTS)
def test_the_public_surface_only_grows(part):
    released = surface.released(part)
    assert released
    assert surface.broken(released, surface.current(part)) == []


def test_an_option_may_be_added_but_not_lost_or_newly_required():
    then = {"cli find: exists", "cli find: --pam takes a value", "cli find: argument 1 is required"}
    grown = {
        "cli find: exists",
        "cli find: --pam takes a value",
        "cli show: argument 1 is required",
    }
    assert surface.broken(then, grown) == []
    assert surface.broken(then, {"cli find: exists", "cli find: --k is required"}) == [
        "gone: cli find: --pam takes a value",
        "new: cli find: --k is required",
    ]


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_released_revisions_never_change(release):
    """Stores have already had them, so a change would reach only new ones. Add a revision."""
    versions = Path(seqduck.__file__).parent / "migrations/versions"
    for line in (release / "revisions.sha256").read_text().splitlines():
        digest, name = line.split()
        assert hashlib.sha256((versions / name).read_bytes()).hexdigest() == digest, name
