"""A task that reads the newest score in each frame, and marks its trials in the recording.

python examples/task_loop.py SOURCE OUT.xdf     SOURCE is lsl for a headset, or sim without one
"""

import sys
import time

import arousal_rt

TRIALS, FRAMES_PER_TRIAL, FRAME_RATE = 3, 30, 60


def draw(arousal):
    """Stands for your own drawing and `window.flip()`. With None there is no feedback to show."""
    time.sleep(1 / FRAME_RATE)


with arousal_rt.connect(sys.argv[1], record=sys.argv[2]) as live:
    next(score for score in live if score.valid)  # wait for good EEG
    for trial in range(1, TRIALS + 1):
        live.mark(f"trial {trial}")
        for _ in range(FRAMES_PER_TRIAL):
            score = live.latest  # never waits
            arousal = score.arousal if score else None
            draw(arousal)
        print(f"trial {trial}: " + ("no valid score" if arousal is None else f"arousal {arousal:+.2f}"))
