from pathlib import Path

import pytest


@pytest.fixture
def batch(db):
    """batch(text) runs that batch file, and gives each job's row of the summary by its label."""

    def run(text, **options):
        Path("job.toml").write_text(text)
        summary = db.batch("job.toml", **options)
        return {" ".join(filter(None, (row["step"], row["sample"]))): row for row in summary}

    return run
