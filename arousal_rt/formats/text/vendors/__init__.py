"""The text files that headsets' own software writes."""
