"""Recorded sessions: writing them, loading them, scoring them again and exporting them."""
