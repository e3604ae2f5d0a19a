"""The `simmerx` command. The command NAME is the function `command` of the module NAME, imported on use."""

import contextlib
import importlib
import io
import os
import sys
from collections.abc import Sequence

import simmerx
from simmerx._launch import use_one_thread
from simmerx.cli.ending import Ending, ending_of, finish, join_ranks
from simmerx.cli.supervisor import supervise
from simmerx.model.errors import unknown
from simmerx.runtime.errors import InputError

COMMANDS = {
    "new": "Write a commented case to start from.",
    "check": "Validate a case without solving it.",
    "mesh": "Show the regions and boundaries of a case, CAD file or mesh.",
    "run": "Solve a case, and write its results and report.",
    "compare": "Show finished runs side by side.",
    "sweep": "Solve a case over a grid of values.",
    "optimise": "Find the values that minimise or maximise an output.",
    "sensitivity": "Rank the inputs by their effect on the outputs.",
    "uncertainty": "Carry manufacturing tolerances through to the outputs.",
    "calibrate": "Fit parameters to measurements.",
    "reduce": "Derive a lumped model from a field model.",
    "export": "Write a small linear model, as matrices or an FMU.",
    "study": "Reproduce a paper's tables and figures.",
    "verify": "Run the published benchmarks on this installation.",
    "materials": "List the material library.",
    "schema": "Write the JSON Schema with which editors complete case files.",
    "doctor": "Check the installation.",
}
_SPELLINGS = {"optimize": "optimise"}
_HELP = """\
Usage: simmerx COMMAND [ARGUMENTS]...

  Finite-element thermal design of appliances. To start:
    simmerx new pan
    simmerx run pan.toml

Commands:
{commands}

Options:
  --debug      Show the traceback of an error.
  --version    Show the version.
  --help       Show this; after a command, show its options."""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command line, and give its exit status: 0 done, 2 bad input, 1 anything else, 130 interrupted."""
    use_one_thread()
    ended = supervise() if arguments is None else lambda: None
    words = list(sys.argv[1:] if arguments is None else arguments)
    options_end = words.index("--") if "--" in words else len(words)
    debug = "--debug" in words[:options_end]
    words = [word for index, word in enumerate(words) if word != "--debug" or index > options_end]
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # not every locale has °

    ranks = None
    try:
        ranks = join_ranks()
        with contextlib.redirect_stdout(io.StringIO()) if ranks and ranks.rank else contextlib.nullcontext():
            ending = Ending(_dispatch(words))
        sys.stdout.flush()
    except BrokenPipeError:  # as after `| head`; Python would complain again as it flushes on exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        ending = Ending(1)
    except (Exception, KeyboardInterrupt, SystemExit) as error:
        ending = ending_of(error, debug)
    ended()
    return finish(ending, ranks)


def _dispatch(words: list[str]) -> int:
    if len(words) > 1 and words[0] in ("help", "--help", "-h"):
        words = [words[1], "--help"]
    if not words or words[0] in ("help", "--help", "-h"):
        print(_HELP.format(commands="\n".join(f"  {name:<13}{summary}" for name, summary in COMMANDS.items())))
        return 0
    if words[0] in ("--version", "-V"):
        print(f"simmerx {simmerx.__version__}")
        return 0
    name = _SPELLINGS.get(words[0], words[0])
    if name in COMMANDS:
        return _invoke(name, words[1:])
    if name.lower().endswith(".toml"):
        raise InputError("a command is missing", f"To solve this case: simmerx run {name}")
    if name.startswith("-"):
        raise InputError(f"'{name}' comes before any command", "Write the command first; simmerx --help lists them.")
    raise unknown("command", name, COMMANDS)


def _invoke(name: str, words: list[str]) -> int:
    import typer

    app = typer.Typer(add_completion=False, rich_markup_mode=None)
    settings = {"help_option_names": ["--help", "-h"]}
    command = importlib.import_module(f"simmerx.cli.{name}").command
    app.command(name, context_settings=settings, epilog="--debug shows the traceback of an error.")(command)
    try:
        status = typer.main.get_command(app).main(words, f"simmerx {name}", standalone_mode=False)
    except typer.TyperException as error:
        cause = getattr(error, "format_message", error.__str__)()
        raise InputError(cause, f"See: simmerx {name} --help") from None
    return status if isinstance(status, int) else 0
