"""What a protocol can train, one kind in each module."""
