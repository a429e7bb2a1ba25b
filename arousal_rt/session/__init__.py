"""Between scores and outputs: a protocol, its blocks, feedback, reward and blinding."""
