"""The table of the prior in docs/defaults.md. Run this file to write it anew."""

import re
from pathlib import Path

from simcred_nb._defaults.ingredients import INGREDIENTS

PAGE = Path(__file__).parents[1] / "docs" / "defaults.md"


def page():
    lines = ["| ingredient | plain | other options, each with its prior probability |", "| --- | --- | --- |"]
    for name, (plain, *others) in INGREDIENTS.items():
        if named := [f"{each.name} {each.probability:g}" for each in others if each.name]:
            lines.append(f"| {name} | {plain.probability:g} | {'; '.join(named)} |")
    return re.sub(r"(?m)^\| ingredient .*(\n\|.*)*", "\n".join(lines), PAGE.read_text("utf-8"))


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
