"""The command line. Modules here import the rest only when a command runs, so that --help is instant."""

import os
import signal
import sys

from harness.cli import compare, diff, experiment, listing, merge, report, solve
from harness.cli.options import Parser
from harness.hiding import check_not_hidden


def main(arguments: list[str] | None = None) -> int:
    arguments = sys.argv[1:] if arguments is None else arguments
    parser = Parser(prog="drot-harness", description="Certified benchmarks for Dual Regularized Optimal Transport.")
    parser.add_argument("--version", action="version", version=_version() if "--version" in arguments else "")
    parser.set_defaults(typed={word.partition("=")[0] for word in arguments})
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for command in (compare, solve, listing, report, diff, merge, experiment):
        command.add_to(commands)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):  # a γ must not crash a terminal that cannot show it
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    try:
        options = parser.parse_args(arguments)
        check_not_hidden()
        return options.run(options)
    except (ValueError, ImportError) as error:
        return _fail(str(error), 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        return _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error), 2)
    except MemoryError as error:
        return _fail(f"out of memory: {error}", 2)
    except KeyboardInterrupt as interrupt:
        return _fail("; ".join(["interrupted", *interrupt.args]), 130)


def _version() -> str:
    from importlib import metadata

    try:
        return f"drot-harness {metadata.version('drot-harness')}"
    except metadata.PackageNotFoundError:
        return "drot-harness, not installed"


def _fail(message: str, code: int) -> int:
    print("drot-harness: error:", " ".join(message.split()), file=sys.stderr)
    return code
