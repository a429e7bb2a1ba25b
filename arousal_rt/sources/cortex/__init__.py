"""An EMOTIV headset through the Cortex service."""
