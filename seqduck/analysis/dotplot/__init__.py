"""Dot plots. `windows` scores every pair of windows; words are the matches of `repeats`."""

COMMANDS = {"dotplot": "command:Dotplot"}
