"""Readers of files that hold sequences alone, and the checks on what any reader gives."""
