"""What goes through MNE. It is slow to import, so only the functions that need it load it."""
