"""Measuring a method or a model on people or trials that it has not seen."""
