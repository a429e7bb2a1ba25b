"""Makes the shipped models and their cards: `python -m arousal_rt.training.pretrained DATA OUT`."""
