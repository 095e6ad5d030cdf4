"""The examples in the README, in docs/ and in examples/ run, and print what they say."""

import doctest
import re
import runpy
import shlex
from pathlib import Path

import pytest

from zxtn.circuit.gates import GATES
from zxtn.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PRINTED = {
    "score": "equivalent with a distance of at most",
    "find_fault": "different: distance 0.0050\nline 41: rz(-0.38269908169872413)",
    "amplitudes": "rounded: 0.146447-0.353553j\nexact: (1 -1ω +0ω² +0ω³) / √2^2\nlast qubit is 0: 0.853553",
    "checker_fallback": "0.3: equivalent, says qcec\n0.301: different, says zxtn, distance 7.07e-04",
    "build_diagram": "factor: 0.707107\n[[1 0 0 0]\n [0 1 0 0]\n [0 0 0 1]\n [0 0 1 0]]\ntokens agree: True",
}


def blocks(language):
    found = [(page, text) for page in PAGES for text in re.findall(f"```{language}\n(.*?)```", page.read_text(), re.S)]
    return [pytest.param(text, id=page.stem) for page, text in found]


@pytest.fixture(autouse=True)
def in_root(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize("code", blocks("python"))
def test_python_blocks_run(code, tmp_path):
    (tmp_path / "block.py").write_text(code)
    assert "zxtn" in runpy.run_path(str(tmp_path / "block.py"))


@pytest.mark.parametrize("session", blocks("console"))
def test_console_blocks_print_what_they_show(session, capsys):
    for command, shown in re.findall(r"\$ zxtn (.*)\n([^$]*)", session):
        main(shlex.split(command))
        printed = capsys.readouterr().out
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), printed


@pytest.mark.parametrize("script", sorted((ROOT / "examples").glob("*.py")), ids=lambda path: path.stem)
def test_example_scripts(script, capsys):
    runpy.run_path(str(script))
    assert PRINTED[script.stem] in capsys.readouterr().out


def test_links_resolve_and_the_gate_list_is_whole():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), (page, target)
    assert set(GATES) <= set(re.findall(r"\w+", (ROOT / "docs/formats.md").read_text()))


def test_ci_runs_the_readmes_test_command():
    (command,) = re.findall(r".*pytest.*", (ROOT / "README.md").read_text())
    assert command in (ROOT / ".ci/run").read_text()
