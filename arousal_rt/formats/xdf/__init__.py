"""Reading and writing XDF: our own recordings, and other programs'."""
