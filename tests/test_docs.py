"""Every command and Python example in the README and the manual is run, page by page."""

import re
import shlex
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, chdir
from pathlib import Path

import pytest

from tests.acquisition.live import command
from tests.terminal import run_in_terminal
from trunnion.cli.app import COMMANDS

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These install the project or run this suite, as .ci/run does, or take minutes.
PROJECT_COMMANDS = ("python start.py", "pip install", "python -m benchmarks")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


def shell_lines(block):
    lines = (shlex.split(line, comments=True) for line in block.replace("\\\n", " ").splitlines())
    return [words for words in lines if words]


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return str(server.getsockname()[1])


class Page:
    """Runs one page's commands. Its fixed port numbers are swapped for free ones."""

    def __init__(self, cli, background):
        self._cli, self._background, self._ports = cli, background, {}

    def run(self, words):
        if " ".join(words).startswith(PROJECT_COMMANDS):
            return
        assert words[0] == "trunnion", f"the manual shows a command that is not run: {words}"
        arguments = [self._with_free_ports(word) for word in words[1:]]
        for bench in Path().glob("bench.toml"):
            bench.write_text(self._with_free_ports(bench.read_text(encoding="utf-8")), encoding="utf-8")
        if arguments[-1] == "&":
            process = self._background.enter_context(command(*arguments[:-1]))
            assert process.stdout.readline().strip(), process.stderr.read()
        elif arguments[0] in ("demo", "run", "replay", "watch") and not {"--headless", "--json"} & {*words}:
            if sys.platform != "win32":
                assert run_in_terminal(arguments, until="Overview", keys="q") == 0
        else:
            outcome = self._cli(*arguments)
            assert outcome.status == 0 and (outcome.out or outcome.err), f"{words}: {outcome.err}"

    def _with_free_ports(self, text):
        return re.sub(
            r"(?<=127.0.0.1:)70\d\d\b", lambda port: self._ports.setdefault(port[0], free_port()), text
        )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_page_runs_and_its_links_lead_somewhere(page, cli, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    namespace = {}
    with chdir(tmp_path), ExitStack() as background:
        runner = Page(cli, background)
        for language, block in blocks(page):
            assert language, "a block without a language would not be run"
            if language == "python":
                exec(block, namespace)
            for words in shell_lines(block) if language == "sh" else ():
                runner.run(words)
    for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / target).exists(), f"no {target}"


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_has_an_example_in_its_help_and_a_place_in_the_manual(cli, name):
    assert f"Example: trunnion {name}" in " ".join(cli(*name.split(), "--help").out.split())
    assert any(f"trunnion {name}" in page.read_text(encoding="utf-8") for page in PAGES)


def test_help_loads_nothing_heavy():
    script = (
        "import sys\nfrom trunnion.cli.app import build_app\nbuild_app()\n"
        "print(*{'numpy', 'scipy', 'pydantic', 'textual', 'matplotlib', 'rich'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []


def test_version_and_completion(cli):
    assert re.fullmatch(r"trunnion \d+\.\d+\.\d+\n", cli("--version").out)
    assert "--install-completion" in cli("--help").out


def test_the_shell_is_offered_commands(cli, monkeypatch):
    for name, value in {
        "_TRUNNION_COMPLETE": "complete_bash",
        "COMP_WORDS": "trunnion re",
        "COMP_CWORD": "1",
    }.items():
        monkeypatch.setenv(name, value)
    assert cli().out.split() == ["replay", "report"]
