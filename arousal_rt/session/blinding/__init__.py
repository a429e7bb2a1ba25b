"""Allocation to conditions, and the sham signals."""
