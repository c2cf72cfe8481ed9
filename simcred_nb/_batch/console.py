"""Printing that cannot fail, and that text from a file cannot steer."""

import sys
from contextlib import suppress


def say(message: str, *, problem: bool = False) -> None:
    stream = sys.stderr if problem else sys.stdout
    printable = "".join(c if c.isprintable() or c == "\n" else "?" for c in message)
    encoding = stream.encoding or "utf-8"
    with suppress(OSError):  # the terminal may be gone
        print(printable.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
