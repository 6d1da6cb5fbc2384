"""`batch`: the steps of a TOML file, run over many samples.

`batch_file` and `samples` read the input. `jobs` pairs steps with samples, filling in
`placeholders`, and `checking` refuses what cannot work. `runner` then takes a step at a time:
`fingerprint` digests all that a job reads, `reuse` and `ingesting` look for a finished run with
that digest, and `performing` does the work, here or on a worker.
"""
