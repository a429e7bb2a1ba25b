"""Signals of the body: pulse, skin and muscle."""
