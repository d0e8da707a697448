"""Every command that a message advises runs as printed."""

import ast
import html
import json
import re
import shlex

import pytest

from flaremeter.cli import build_parser, main
from flaremeter.cli.common import period
from flaremeter.cli.printed_commands import ADVISED, complete, completed_from
from flaremeter.cli.site_folder import lacking
from flaremeter.errors import InputError
from support.cases import ROOT, SIMPLE_SITE, simple_skid

PARSER = build_parser()
COMMANDS = PARSER.commands.choices
NAMES = "|".join(COMMANDS)
BARE = re.compile(rf"(?<!`)\bflaremeter ({NAMES}) (--|1|\S+\.\w).*")
PACKAGE = ROOT / "host_tools" / "flaremeter"
VALUE = "1"  # stands for each {field} of a message


def texts_in(node):
    """Each string of a module but its docstrings, with an f-string's parts joined."""
    if isinstance(node, ast.JoinedStr):
        yield "".join(p.value if isinstance(p, ast.Constant) else VALUE for p in node.values)
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield re.sub(r"\{\w+\}", VALUE, node.value)
    elif not (isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)):
        for child in ast.iter_child_nodes(node):
            yield from texts_in(child)


@pytest.fixture(scope="module")
def messages():
    """(file, text) for every text in the package that a user may see."""
    found = []
    for path in PACKAGE.rglob("*.*"):
        if path.suffix == ".py":
            found += [(path.name, text) for text in texts_in(ast.parse(path.read_bytes()))]
        elif path.suffix in (".html", ".toml"):
            text = re.sub(r"</?code>", "`", path.read_text(encoding="utf-8"))
            found.append((path.name, html.unescape(re.sub(r"\{\{.*?\}\}", VALUE, text))))
    return found


def fault_in(advice, running):
    """Why the advice would be refused, once it is completed from the running command line."""
    with completed_from(PARSER.parse_args(running.split()), COMMANDS):
        words = shlex.split(complete(advice).strip("`"))
    try:
        arguments = PARSER.parse_args(words[1:])
        if hasattr(arguments, "month"):
            period(arguments)
    except (SystemExit, InputError):
        return "does not parse"
    return lacking(arguments)


@pytest.mark.parametrize("running", ["maintain s.toml --port COM3 --key k --input x", "registers"])
def test_every_advised_command_is_whole(messages, running):
    advised = [(file, found[0]) for file, text in messages for found in ADVISED.finditer(text)]
    assert len(advised) > 20
    assert [(file, advice) for file, advice in advised if fault_in(advice, running)] == []


@pytest.mark.parametrize("advice", ["maintain --end", "verify --port", "report", "stauts"])
def test_advice_that_would_fail_is_noticed(advice):
    assert fault_in(f"`flaremeter {advice}`", "registers")


def test_a_command_without_backticks_is_whole_as_it_stands(messages):
    """Nothing completes these, so they must name everything themselves."""
    bare = [found[0] for _, text in messages for found in BARE.finditer(text)]
    assert len(bare) >= 2
    for line in bare:
        line = line.replace("--baud 1 ", "--baud 9600 ").replace("--parity 1", "--parity odd")
        assert lacking(PARSER.parse_args(shlex.split(line)[1:])) == [], line


def test_a_command_that_is_only_mentioned_has_the_options_named(messages):
    for file, text in messages:
        for name, rest in re.findall(rf"`({NAMES})( [^`]*)`", text):
            for option in re.findall(r"--[a-z-]+", rest):
                assert option in COMMANDS[name].format_usage(), (file, text)


def test_advice_keeps_the_address_and_takes_no_usb_port_for_the_bus():
    def completed(running):
        with completed_from(PARSER.parse_args(running.split()), COMMANDS):
            return complete("`flaremeter events`")

    assert (
        completed("status --port COM3 --address 7") == "`flaremeter events --port COM3 --address 7`"
    )
    assert completed("selftest --port COM4") == "`flaremeter events --port PORT`"


def test_the_command_that_status_and_scan_print_runs(tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "60")
    folder = tmp_path / "North cell"
    folder.mkdir()
    site = SIMPLE_SITE + "[modbus]\naddress = 2\n"

    def run_advice(pattern):
        (advice,) = pattern.finditer(capsys.readouterr().out)
        assert main(shlex.split(advice[0].strip("`"))[1:]) == 0
        return capsys.readouterr().out

    with simple_skid(folder, {0: {}, 5: {}}, site, key=folder / "site.key") as skid:
        where = [str(folder / "site.toml"), "--port", str(skid.link)]
        assert main(["maintain", *where, "--key", str(folder / "site.key"), "--input", "ch4"]) == 0
        assert main(["status", *where]) == 0
        assert "back in use" in run_advice(ADVISED)
        assert main(["status", *where, "--json"]) == 0
        assert json.loads(capsys.readouterr().out)["inputs"]["ch4"]["state"] == "good"
        assert main(["scan", "--port", str(skid.link)]) == 0
        assert "Simple" in run_advice(BARE)
