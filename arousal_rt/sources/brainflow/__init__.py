"""Any EEG board that BrainFlow supports, each read by a process of its own."""
