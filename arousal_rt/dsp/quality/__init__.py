"""Finding artifacts and faults, and deciding whether a window may be scored."""
