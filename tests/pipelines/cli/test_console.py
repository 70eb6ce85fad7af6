"""Help, the amount that is said, the log, and the progress bar."""

import contextlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import typer.main

from melrica.pipelines.cli import app

from support.runs import COMMAND, lineage_of, melrica

CONVERT = ("convert", "a.csv", "out/a.csv", "--from", "27493+5780", "--to", "3763+5621")


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in "ab":
        Path(f"{name}.csv").write_text("x,y,z\n100.5,200.5,300.5\n")


def commands(command=None, words=()):
    command = command or typer.main.get_command(app)
    yield words, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from commands(inner, (*words, word))


def test_every_command_has_whole_help_with_an_example_that_parses():
    known = dict(commands())
    for words in known:
        text = melrica(*words, "-h").stdout
        assert not re.search(r"[a-z]\.\.\.$", text, re.MULTILINE)
        examples = [
            shlex.split(line.partition(" >")[0]) for line in re.findall(r"^    melrica (.*)", text, re.MULTILINE)
        ]
        assert examples
        for example in examples:
            command = known.get(tuple(example[:2])) or known[tuple(example[:1])]
            options = {"--help", *(name for parameter in command.params for name in parameter.opts)}
            assert {word for word in example if re.match("-+[a-z]", word)} <= options


def test_the_shell_completes_commands():
    asked = {"_MELRICA_COMPLETE": "complete_bash", "COMP_WORDS": "melrica conv", "COMP_CWORD": "1"}
    assert subprocess.run(COMMAND, env=os.environ | asked, capture_output=True, text=True).stdout.split() == ["convert"]


def test_a_run_names_its_report_and_is_brief_about_metadata_that_nobody_asked_for():
    said = melrica(*CONVERT).output
    assert f"report: {Path('out/a.csv.report.html')}" in said
    assert [len(line) < 80 for line in said.splitlines() if "INSPIRE" in line] == [True]
    assert "metadata-incomplete" in [warning["code"] for warning in lineage_of("out/a.csv")["warnings"]]
    assert "metadata.abstract" in melrica(*CONVERT, "--set", "metadata.title=Marks").stderr


def test_a_batch_names_its_one_report():
    said = melrica("convert", "*.csv", "out/{stem}.csv", *CONVERT[3:]).stdout
    assert re.findall("report: (.*)", said) == [str(Path("out/convert.report.html"))]


def test_quiet_keeps_warnings_and_errors_alone():
    assert melrica("--quiet", *CONVERT).output == ""
    Path("a.csv").write_text("x,y,z\n100.5,200.5,1500.5\n")
    assert re.fullmatch(r"  warning: .*1,?000 m.*\n", melrica(*CONVERT, "-q").output)
    assert melrica(*CONVERT, "-q", "-v").exit_code == 2


def test_the_log_has_all_that_verbose_says_and_grows_with_each_run():
    said = melrica(*CONVERT, "--verbose").output.splitlines()
    assert "Checking the output" in said
    melrica(*CONVERT, "--force", "--quiet", "--log", "logs/night.txt")
    melrica("--log", "logs/night.txt", "run", "absent.yaml")
    logged = [line.split(" ", 1)[1] for line in Path("logs/night.txt").read_text("utf-8").splitlines()]
    assert sorted(logged[1 : len(said) + 1]) == sorted(said)
    assert logged[len(said) + 1] == "exit status 0"
    assert logged[-1].startswith("error: absent.yaml cannot be read")


def test_the_log_is_never_added_to_another_kind_of_file():
    before = Path("b.csv").read_bytes()
    assert melrica(*CONVERT, "--log", "b.csv").exit_code == 2
    assert Path("b.csv").read_bytes() == before


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_log_that_cannot_be_written_does_not_stop_the_run():
    result = melrica(*CONVERT, "--log", "/dev/full")
    assert (result.exit_code, result.stderr.count("ends here")) == (0, 1)


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_a_terminal_sees_the_stage_the_count_of_files_and_the_time_left():
    ours, theirs = os.openpty()
    arguments = [*COMMAND, "convert", "*.csv", "out/{stem}.csv", *CONVERT[3:]]
    with subprocess.Popen(arguments, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm", "COLUMNS": "80"}):
        os.close(theirs)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(ours, 4096):
                shown += chunk
    os.close(ours)
    text = re.sub(r"\x1b\[[\d;?]*\w", "", shown.decode())
    assert re.search(r"Planning .* 0 of 2 files", text)
    assert re.search(r"Converting .* 1 of 2 files 50%, \d:\d\d left", text)
    assert " 0%" not in text


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--from", "27493", "--to", "3763+5621"], "--from"),
        (["--from", "nowhere", "--to", "3763"], "--from: "),
        (["--from", "27493+5780", "--to", "3763+5701"], "--to"),
        (["--from", "27493", "--to", "nowhere"], "--to: "),
        (["--from", "27493", "--to", "3763", "--set", "steps.helmert.epoch=x"], "--set steps.helmert.epoch: "),
        (["--from", "27493", "--to", "3763", "--set", "output.resolution=3"], "--set output.resolution"),
        (["--to", "3763"], "--from"),
    ],
)
def test_a_mistake_in_convert_names_the_flag(arguments, words):
    result = melrica("convert", "a.csv", "out.csv", *arguments)
    assert (result.exit_code in (1, 2), words in result.stderr) == (True, True)
    assert not re.search(r"steps\.\d|input\.crs|\(output\.", result.stderr)
