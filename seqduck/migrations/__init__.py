"""Alembic revisions of the store. Every command reads this module, so it does not load Alembic."""

from pathlib import Path

REVISION_TABLE = "seqduck_revision"

# Each file in versions/ begins with its number.
REVISIONS = sorted(path.name[:4] for path in Path(__file__).with_name("versions").glob("0*.py"))
