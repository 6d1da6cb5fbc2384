"""`rerun`: repeating a run from its record, and comparing the rows."""
