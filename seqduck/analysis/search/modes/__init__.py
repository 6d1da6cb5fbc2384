"""The options of each mode of search, as parts of the one declaration in `options`."""
