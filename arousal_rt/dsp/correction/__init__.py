"""Causal correction of blinks, eye movements and artifacts that the channels share."""
