"""What the kinds of signal are built from."""
