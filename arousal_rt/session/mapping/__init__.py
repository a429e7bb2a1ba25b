"""From true signals to what is delivered: smoothing, thresholds, reward, and the choice of sham."""
