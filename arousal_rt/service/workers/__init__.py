"""`serve --workers`: participants spread over processes, behind one overview page and one broker."""
