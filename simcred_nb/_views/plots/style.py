"""One look for every figure."""

from typing import Any

INK, DATA, PALE, ACCENT, LEVEL = "#1a1a1a", "#4d5b6b", "#b9bec5", "#d55e00", "#0072b2"
COLUMN_COLOURS = (DATA, "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#8c6d31")

STYLE: dict[Any, Any] = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


def literal(text: Any, longest: int = 60) -> str:
    """Text that matplotlib draws as it stands, and never as a formula."""
    text = " ".join(str(text).split())
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")
