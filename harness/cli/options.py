"""Options that several commands share, and the readers of their values."""

import argparse
import math
from collections.abc import Callable
from typing import Any, NoReturn, TypeVar

from harness.cases.rules import Rules
from harness.units import parse_duration, parse_size

Value = TypeVar("Value")


class Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # An abbreviation that works today would break when a later option shares its prefix.
        super().__init__(allow_abbrev=False, **settings)

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)


def explained(parse: Callable[[str], Value]) -> Callable[[str], Value]:
    """Let a parser's own message through, which argparse would replace with "invalid value"."""

    def read(text: str) -> Value:
        try:
            return parse(text)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return read


def positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a positive number, not {text!r}")


def whole(least: int) -> Callable[[str], int]:
    def read(text: str) -> int:
        try:
            if int(text) >= least:
                return int(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected a whole number of at least {least}, not {text!r}")

    return read


def add_rules(parser: argparse.ArgumentParser, time_limit: str = "60") -> None:
    add = parser.add_argument_group("level and limits").add_argument
    add("--tol", type=positive, help="share of the mass that may be misplaced (default: 1e-8)")
    add(
        "--gap-tol",
        type=positive,
        default=Rules.gap_tol,
        help="relative error allowed in the objective (default: 1e-6)",
    )
    add(
        "--time-limit",
        type=explained(parse_duration),
        default=time_limit,
        metavar="TIME",
        help="for one solve, such as 90, 10m or 2h (default: %(default)s)",
    )
    add(
        "--memory-limit",
        type=explained(parse_size),
        metavar="SIZE",
        help="for one solve, such as 600MB or 8GB (default: most of what is free)",
    )
    add("--threads", type=whole(1), help="for the solver and every library that it uses (default: every core)")
    add("--device", type=explained(_device), default=Rules.device, help="cpu (default), cuda, or such as cuda:1")


def _device(text: str) -> str:
    from solvers.devices import as_device

    return as_device(text)


def rules_from(options: argparse.Namespace, **more: Any) -> Rules:
    limits = options.time_limit, options.memory_limit, options.threads
    return Rules(options.tol or Rules.tol, options.gap_tol, *limits, device=options.device, **more)
