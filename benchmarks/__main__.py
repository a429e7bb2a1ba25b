"""Run benchmarks one after another, each in a process of its own: python -m benchmarks [NAME...]

Their tables are printed, and kept in benchmarks/results/NAME.md. With no name, the headline figures are
measured, which takes about five minutes on a quiet machine. For the options of one, see
 python -m benchmarks.NAME --help.
"""

import argparse
import ast
import os
import platform
import subprocess
import sys
import time
from importlib.metadata import version
from pathlib import Path

import psutil

FOLDER = Path(__file__).parent
HEADLINE = {"filtering": ["--standard"], "latency": [], "throughput": []}


def discover():
    """The first line of the docstring, by name, of each module here that has a `main()`."""
    found = {}
    for path in sorted(FOLDER.glob("[!_]*.py")):
        module = ast.parse(path.read_bytes())
        mains = [node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == "main"]
        if any(len(main.args.args) == len(main.args.defaults) for main in mains):
            found[path.stem] = (ast.get_docstring(module) or "").partition("\n")[0].partition(": python")[0]
    return found


def machine():
    """The hardware and versions that figures belong to."""
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", "pylsl"))
    return (
        f"{models[0] if models else platform.processor() or platform.machine()}, {os.cpu_count()} cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}, "
        f"Python {platform.python_version()}, {libraries}"
    )


def run(name, options):
    """Returns whether the benchmark came to its end."""
    (FOLDER / "results").mkdir(exist_ok=True)
    command = [sys.executable, "-uXutf8", "-c", f"from benchmarks.{name} import main; main()", *options]
    with (
        subprocess.Popen(command, cwd=FOLDER.parent, stdout=subprocess.PIPE, encoding="utf-8") as process,
        (FOLDER / "results" / f"{name}.md").open("w", encoding="utf-8") as kept,
    ):
        kept.write(f"{time.strftime('%Y-%m-%d %H:%M')}, {machine()}\n\n")
        for line in process.stdout:
            print(line, end="", flush=True)
            kept.write(line)
    return process.returncode == 0


def main():
    known = discover()
    listing = "\n".join(f"  {name:18}{summary}" for name, summary in known.items())
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description=f"{__doc__}\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: {', '.join(HEADLINE)}")
    names = {name: [] for name in parser.parse_args().names} or HEADLINE
    if unknown := [name for name in names if name not in known]:
        parser.error(f"there is no benchmark {unknown[0]}. Choose from {', '.join(known)}.")
    print(f"{machine()}\n")
    failed = []
    for name in names:
        print(f"## {name}: {known[name]}\n", flush=True)
        start = time.monotonic()
        if not run(name, names[name]):
            failed.append(name)
        print(f"({name} took {time.monotonic() - start:.0f} s)\n", flush=True)
    sys.exit(f"Failed: {', '.join(failed)}" if failed else 0)


if __name__ == "__main__":
    main()
