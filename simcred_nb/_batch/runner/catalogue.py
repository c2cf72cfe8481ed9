"""The notebooks, their names and their parameters."""

import ast
import json
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Notebook:
    path: Path
    title: str
    defaults: dict[str, Any]

    @property
    def name(self) -> str:
        return self.path.stem


def shipped() -> list[Path]:
    """A wheel holds the notebooks inside the package; a checkout holds them beside it."""
    package = Path(__file__).parents[2]
    folder = package / "_notebooks" if (package / "_notebooks").is_dir() else package.parent / "notebooks"
    return sorted(folder.glob("*.ipynb"))


def select(names: Sequence[str]) -> list[Notebook]:
    paths = list(dict.fromkeys(_resolve(name) for name in names)) if names else shipped()
    if len({path.stem for path in paths}) < len(paths):
        raise ValueError(
            "Two notebooks have the same file name, and would share a results folder. Rename one."
        )
    return [_read(path) for path in paths]


def _resolve(name: str) -> Path:
    if name.endswith(".ipynb") and Path(name).is_file():
        return Path(name).resolve()
    matches = [path for path in shipped() if name.lower().replace("-", "_") in path.name]
    if len(matches) != 1:
        problem = "matches several notebooks" if matches else "matches no notebook"
        raise ValueError(
            f"{name!r} {problem}. Choose from: {', '.join(path.stem for path in matches or shipped())}."
        )
    return matches[0]


def _read(path: Path) -> Notebook:
    try:
        cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
        tagged = [
            "".join(cell["source"]) for cell in cells if "parameters" in cell["metadata"].get("tags", [])
        ]
        statements = ast.parse("\n".join(tagged)).body
    except (ValueError, KeyError, TypeError, SyntaxError) as error:
        raise ValueError(f"{path} is not a readable notebook ({error}).") from None
    defaults = {
        target.id: _value(statement.value)
        for statement in statements
        if isinstance(statement, ast.Assign) and isinstance(target := statement.targets[0], ast.Name)
    }
    lines = [
        line
        for cell in cells
        if cell["cell_type"] == "markdown"
        for line in "".join(cell["source"]).splitlines()
    ]
    return Notebook(path, next((line[2:] for line in lines if line.startswith("# ")), path.stem), defaults)


def _value(node: ast.expr) -> Any:
    return parse_value(ast.unparse(node))


def parse_value(given: str) -> Any:
    """A number, a fraction such as 3/550, a list, true, false or none; anything else is text."""
    if given.lower() in (words := {"true": True, "false": False, "none": None}):
        return words[given.lower()]
    with suppress(ValueError, SyntaxError, TypeError):
        return json.loads(json.dumps(ast.literal_eval(given), allow_nan=False))
    with suppress(ValueError, ZeroDivisionError):
        return float(Fraction(given.replace(" ", "")))
    return given


def parse_parameters(notebooks: list[Notebook], given: dict[str, str]) -> dict[str, Any]:
    valid = {name: default for notebook in notebooks for name, default in notebook.defaults.items()}
    for name in given:
        if name not in valid:
            raise ValueError(
                f"No chosen notebook has the parameter {name!r}. Choose from: {', '.join(sorted(valid))}."
            )
    return {name: text if isinstance(valid[name], str) else parse_value(text) for name, text in given.items()}
