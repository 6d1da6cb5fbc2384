"""Readers of files that hold letters alone, and the checks on what any reader gives."""
