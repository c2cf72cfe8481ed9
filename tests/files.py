import warnings

from simcred_nb._reading.read import read_bytes


def read(content, column=None, **options):
    return read_bytes(content.encode() if isinstance(content, str) else content, "f.csv", column, **options)


def quietly(content, column=None, **options):
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        return read(content, column, **options)
