"""Score a task against a rest recording, and save the table and a plot. It needs the extra `pandas`.

python examples/analyse_recording.py REST TASK
"""

import sys

import arousal_rt

rest, task = (arousal_rt.read(path) for path in sys.argv[1:3])
print(task)

scores = arousal_rt.score(task, baseline=rest)
print(scores)

table = scores.to_pandas()
valid = table[table["valid"]]
print("Mean arousal in each 10 s:")
print(valid.groupby(valid["time"] // 10 * 10)["arousal"].mean().round(2).to_string())

table.to_csv(f"{task.path.stem}.scores.csv", index=False)
scores.plot().savefig(f"{task.path.stem}.scores.png")
