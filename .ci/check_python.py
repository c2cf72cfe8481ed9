"""Stop with a remedy if this Python is too old. An argument names the environment that it belongs to."""

import sys

if sys.version_info[:2] < (3, 11):  # noqa: UP036
    found = ".".join(map(str, sys.version_info[:2]))
    first = "Remove " + sys.argv[1] + ", which has it. " if sys.argv[1:] else ""
    remedy = "Name a newer one, as in: make PYTHON=python3.12"
    sys.exit("simcred_nb needs Python 3.11 or newer, not " + found + ". " + first + remedy)
