"""Methods that are fitted, and saving them as model files."""
