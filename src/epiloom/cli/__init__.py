"""The command line: parse, call, show."""

from epiloom.cli.entry import main

__all__ = ["main"]
