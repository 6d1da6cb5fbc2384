"""The commands that fill, read and look after the store."""
