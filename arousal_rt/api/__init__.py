"""The public functions: `read`, `score` and `connect`."""
