"""The stages of a search, from seeds to rows. They take arrays and a `plan`."""
