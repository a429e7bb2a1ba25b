"""Clocks and gaps: from a sender's or a file's timestamps to times that can be trusted."""
