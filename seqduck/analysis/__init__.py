"""The analyses, a folder each. docs/architecture.md says how to add one."""
