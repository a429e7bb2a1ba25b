"""From labelled recordings to a table of examples."""
