"""Turns a command's outcome into an exit code, and an error into one line."""

from __future__ import annotations

import io
import logging
import os
import sys
from collections.abc import Sequence

from ..core.errors import BlockQPError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit code.

    That is 0 when done, 1 without a certified answer, 2 for bad input, and 3 without a guarantee.
    """
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    notices = logging.StreamHandler()
    notices.setFormatter(logging.Formatter("notice: %(message)s"))
    logging.getLogger("blockqp_ros").addHandler(notices)
    try:
        from .parser import build_parser  # slow enough to be interrupted

        options = build_parser().parse_args(arguments)
        code: int = options.command(options)
        sys.stdout.flush()
        return code
    except BlockQPError as error:
        print(f"error: {error}", file=sys.stderr)
        return error.exit_code
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    finally:
        logging.getLogger("blockqp_ros").removeHandler(notices)
