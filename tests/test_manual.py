"""The manual's links lead somewhere, and its commands work."""

import re
import shlex
import subprocess

import pytest

from arousal_rt.cli.main import COMMANDS
from tests.support import ROOT

PAGES = [ROOT / "README.md", *ROOT.glob("docs/*.md"), *ROOT.glob("models/*.md")]
BRIEFLY = ("--duration", 3, "--broker-port", 0, "--web-port", 0)
ADDED = {
    "doctor": ("--duration", 3, "--broker-port", 0),
    "run": BRIEFLY,
    "session": (*BRIEFLY, "--start", "now"),
}


def text(page):
    return page.read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", text(page), flags=re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def commands(page):
    blocks = re.findall(r"```sh\n(.*?)```", text(page), flags=re.DOTALL)
    lines = (line for block in blocks for line in block.replace("\\\n", " ").splitlines())
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def test_every_link_leads_to_a_file_and_its_heading():
    broken = []
    for page in PAGES:
        for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", text(page)):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def test_the_readme_leads_to_every_page_and_every_benchmark_is_cited():
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in text(PAGES[0])] == []
    manual = "".join(map(text, PAGES))
    runnable = [path.stem for path in ROOT.glob("benchmarks/[!_]*.py") if "def main()" in text(path)]
    assert [name for name in runnable if not re.search(rf"(benchmarks[ .]|`){name}\b", manual)] == []


def test_every_command_in_the_manual_has_the_flags_that_it_is_given(cli):
    usages = {command: cli(command, "--help").stdout for command in COMMANDS}
    unknown = [
        (page.name, words[1], word)
        for page in PAGES
        for words in commands(page)
        if words[0] == "arousal-rt"
        for word in words[2:]
        if word.startswith("--") and not re.search(rf"{word.partition('=')[0]}(?![\w-])", usages[words[1]])
    ]
    assert unknown == []


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md"])
def test_the_commands_run_without_a_headset(cli, page, tmp_path, monkeypatch):
    """Live ones are cut short. Installing is the job of test_install.py."""
    monkeypatch.chdir(tmp_path)
    for program, *words in commands(ROOT / page):
        if program == "make":
            assert (
                subprocess.run(["make", "--dry-run", *words], cwd=ROOT, capture_output=True).returncode == 0
            )
        elif words[:3] != ["-m", "pip", "install"]:
            assert program == "arousal-rt"
            result = cli(*("sim" if word == "lsl" else word for word in words), *ADDED.get(words[0], ()))
            assert result.returncode == 0, (words, result.stdout, result.stderr)
    assert list(tmp_path.rglob("*.html"))
    assert list(tmp_path.rglob("*.csv"))
