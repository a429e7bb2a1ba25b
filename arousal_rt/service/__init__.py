"""Wires sources, processors and outputs into a running process."""
