"""EEG, markers and auxiliary streams from Lab Streaming Layer."""
