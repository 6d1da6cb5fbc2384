"""The work behind `get`."""
