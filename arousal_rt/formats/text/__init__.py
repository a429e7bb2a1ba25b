"""Tables as people save them, and the text formats of vendors."""
