"""The notebooks, their names and their parameters."""

import ast
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

_YES = ("true", "yes", "y", "on", "1")
_NO = ("false", "no", "n", "off", "0", "none")
_WORDS = {"true": True, "false": False, "none": None}
_KINDS: dict[Any, str] = {(int, float): "a number", list: "a list", dict: "a dict"}
# It must not make a name ambiguous that scripts already use, such as "from" for 10_samples_from_elsewhere.
_NEWCOMER = "00_from_scratch"


@dataclass(frozen=True)
class Notebook:
    path: Path
    title: str
    defaults: dict[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem


def shipped() -> list[Path]:
    """Return the shipped notebooks. A wheel holds them inside the package, and a checkout beside it."""
    package = Path(__file__).parents[2]
    folder = package / "_notebooks" if (package / "_notebooks").is_dir() else package.parent / "notebooks"
    return sorted(folder.glob("*.ipynb"))


def select(names: Sequence[str]) -> list[Notebook]:
    paths = list(dict.fromkeys(_resolve(name) for name in names)) if names else shipped()
    if len({path.stem for path in paths}) < len(paths):
        raise ValueError(
            "Two notebooks have the same file name, and would share a results folder. Rename one."
        )
    return [read_notebook(path) for path in paths]


def _resolve(name: str) -> Path:
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name).resolve()
    matches = [path for path in shipped() if name.lower().replace("-", "_") in path.name]
    matches = [path for path in matches if path.stem != _NEWCOMER] or matches
    if len(matches) != 1:
        problem = "matches several notebooks" if matches else "matches no notebook"
        raise ValueError(
            f"{name!r} {problem}. Choose from: {', '.join(path.stem for path in matches or shipped())}."
        )
    return matches[0]


def read_notebook(path: Path) -> Notebook:
    try:
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        tagged = [
            "".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", [])
        ]
        statements = [statement for cell in tagged for statement in _parsed(cell).body]
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"{path} is not a readable notebook ({error}).") from None
    defaults = {name: value for statement in statements for name, value in _assignments(statement)}
    lines = [
        line
        for cell in cells
        if cell["cell_type"] == "markdown"
        for line in "".join(cell["source"]).splitlines()
    ]
    return Notebook(path, next((line[2:] for line in lines if line.startswith("# ")), path.stem), defaults)


class _Expression(str):
    """A default that only the kernel can work out. Unlike a string, it does not make the parameter text."""


def _parsed(cell: str) -> ast.Module:
    with suppress(SyntaxError):
        return ast.parse(cell)
    from IPython.core.inputtransformer2 import TransformerManager

    body = re.sub(r"\A\s*%%.*", "", cell)  # a cell magic would swallow the assignments
    return ast.parse(TransformerManager().transform_cell(body))


def _assignments(statement: ast.stmt) -> Iterator[tuple[str, Any]]:
    if isinstance(statement, ast.Assign | ast.AnnAssign):
        for target in statement.targets if isinstance(statement, ast.Assign) else [statement.target]:
            yield from _bound(target, statement.value or ast.Constant(None))


def _bound(target: ast.expr, value: ast.expr) -> Iterator[tuple[str, Any]]:
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        for pair in zip(target.elts, value.elts, strict=False):
            yield from _bound(*pair)
    elif isinstance(target, ast.Name):
        code = ast.unparse(value)
        parsed = parse_value(code)
        yield target.id, _Expression(code) if parsed == code else parsed


def parse_value(given: str) -> Any:
    """Read a number, a fraction such as 3/550, a list, true, false or none. Anything else is text."""
    if given.lower() in _WORDS:
        return _WORDS[given.lower()]
    with suppress(ValueError, SyntaxError, TypeError):
        return json.loads(json.dumps(ast.literal_eval(given), allow_nan=False))
    with suppress(ValueError, ZeroDivisionError):
        return float(Fraction(given.replace(" ", "")))
    return given


def parse_parameters(notebooks: list[Notebook], given: dict[str, str]) -> dict[str, Any]:
    """Read the values. Each must fit the type of its default, in every notebook that has the parameter."""
    parameters = {}
    for name, text in given.items():
        owners = [notebook for notebook in notebooks if name in notebook.defaults]
        if not owners:
            valid = sorted({each for notebook in notebooks for each in notebook.defaults})
            raise ValueError(
                f"No chosen notebook has the parameter {name!r}. Choose from: {', '.join(valid)}."
            )
        values = [_fitted(notebook, name, text) for notebook in owners]
        parameters[name] = values[-1]
    return parameters


def _fitted(notebook: Notebook, name: str, text: str) -> Any:
    default = notebook.defaults[name]
    value = parse_value(text)
    # In our own notebooks "auto" stands in for a number or a list.
    if type(default) is str and not (default == "auto" and notebook.path in shipped()):
        return text
    if isinstance(default, bool):
        if text.lower() not in _YES + _NO:
            raise ValueError(f"{name} takes true or false, got {text!r}.")
        return text.lower() in _YES
    for kinds, wanted in _KINDS.items():
        is_wrong = isinstance(value, bool) or not isinstance(value, kinds)
        if isinstance(default, kinds) and value is not None and is_wrong:
            raise ValueError(f"{name} takes {wanted}, as its default {default!r:.60} is; got {text!r}.")
    if isinstance(default, int) and isinstance(value, float) and value.is_integer():
        return int(value)  # such as 1e5
    return value


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets, so that a value may be a list."""
    values = [""]
    depth = 0
    for character in text:
        if character in "[({":
            depth += 1
        elif character in "])}":
            depth -= 1
        if character == "," and depth == 0:
            values.append("")
        else:
            values[-1] += character
    return [value.strip() for value in values]
