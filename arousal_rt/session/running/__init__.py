"""The parts of `SessionRunner`: its timeline, what it tells the operator, and what the operator can do."""
