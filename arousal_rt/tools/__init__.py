"""Jobs that use the parts below them: checking, replaying, cleaning and rehearsing."""
