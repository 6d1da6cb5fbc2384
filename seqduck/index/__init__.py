"""Memory-mapped indexes, in `segments` that span collections. All can be rebuilt."""
