"""A file's columns as they are stored, and the recording that they make."""
