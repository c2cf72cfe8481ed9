"""The upload panel's controls: every option of reading and fitting, in words."""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import ipywidgets as widgets

from ..._defaults.named import NAMES
from ..._reading.options import CHOICES
from .sliders import literal_label, typed_number

_UNSET = ""  # a dropdown shows None as an empty box
_ALL = "all of them"
_MOST_BOXES = 200
WRAPPED = {"flex_flow": "row wrap"}
_LOOK: dict[str, Any] = {"style": {"description_width": "130px"}, "layout": {"width": "320px"}}

#: For each option: its label, what it means when unset, and its choices. Without choices it is typed.
_READING: dict[str, tuple[str, str, list[tuple[str, Any]] | None]] = {
    "index": ("time is in", "detect", [("nothing: number the rows", False)]),
    "dayfirst": (
        "01/02/2024 is",
        "detect",
        [("1 February (day first)", True), ("2 January (month first)", False)],
    ),
    "decimal": ("decimal mark", "detect", [("a point: 1.5", "."), ("a comma: 1,5", ",")]),
    "repeated": ("repeated times", "ask me", [("keep all", "keep"), ("average", "mean"), ("add up", "sum")]),
    "frequency": ("frequency", "ask me", [(each, each) for each in CHOICES["frequency"]]),
    "censored": (
        "a bound like <1 is",
        "ask me",
        [("half its limit", "half"), ("its limit", "limit"), ("missing", "missing")],
    ),
    "dash": ("a lone - is", "ask me", [("zero", "zero"), ("missing", "missing")]),
    "blank": ("empty rows", "are skipped", [("are gaps", "missing")]),
    "sheet": ("sheet", "ask me", []),
    "missing": ("missing values", "such as -999; M", None),
    "encoding": ("encoding", "detect", None),
}
_FITTING: dict[str, tuple[str, str, list[tuple[str, Any]] | None]] = {
    "sd": ("error bars", "unknown", []),
    "trials": ("trials", "none", []),
    "exposure": ("exposure", "none", []),
    "min_length": ("shortest segment", "1 row", None),
    "season": ("season", "detect; or week, 12, none", None),
    "outliers": ("outliers", "detect; or dates, auto, none", None),
}
_OPTIONS = _READING | _FITTING
_MENTION = re.compile(rf"\b({'|'.join(_OPTIONS)}|where|column)=(\[[^]]*\]|'[^']*'|False|None|[\d.]*\d)?")
_BETWEEN_CYCLES = re.compile(r" and |; *|, +|,(?=\D)")  # 52,18 is one number
_BETWEEN_ITEMS = re.compile(r"\s*[,;]\s*|\s+(?!\s|\d\d?:)")  # a date keeps its time of day


def _offer(control: widgets.Dropdown, options: list[tuple[str, Any]]) -> None:
    if list(control.options) != options:
        value = control.value
        control.options = options
        control.value = value if value in [each for _, each in options] else options[0][1]


class Controls:
    """Rarely needed ones are folded away, until the file asks for one."""

    def __init__(self, changed: Callable[[Any], None]) -> None:
        self._changed = changed
        self._asked: list[str] = []
        self._where: dict[str, widgets.Dropdown] = {}
        self._together: dict[str, widgets.Checkbox] = {}
        self.column = widgets.Dropdown(description="column", disabled=True)
        self.model = widgets.Dropdown(
            description="model", options=[("choose for me", _UNSET), *((m, m) for m in NAMES)]
        )
        self.min_size = widgets.Text(
            description="least change", placeholder="any; or 10, or 2 %", continuous_update=False, **_LOOK
        )
        self.date = widgets.Text(
            description="my date", placeholder="did it change at 2024-03?", continuous_update=False, **_LOOK
        )
        self._each = widgets.Checkbox(
            description="each series on its own", indent=False, layout={"width": "auto"}
        )
        self.given = widgets.SelectMultiple(description="given (regressors)", rows=4, **_LOOK)
        self._options = {
            name: widgets.Text(description=label, placeholder=unset, continuous_update=False, **_LOOK)
            if choices is None
            else widgets.Dropdown(description=label, options=[(unset, _UNSET), *choices], **_LOOK)
            for name, (label, unset, choices) in _OPTIONS.items()
        }
        self._groups = [widgets.HBox(layout=WRAPPED) for _ in range(2)]
        self.folded = widgets.Accordion(
            self._groups, titles=["Reading options", "What you know of the values"]
        )
        self.open = widgets.HBox(layout=WRAPPED)
        for control in (
            self.column,
            self.model,
            self.min_size,
            self.date,
            self.given,
            self._each,
            *self._options.values(),
        ):
            control.observe(changed, "value")
        self._arrange()

    def _arrange(self) -> None:
        for group, names in zip(self._groups, (_READING, _FITTING), strict=True):
            group.children = [self._options[name] for name in names if name not in self._asked]
        self._groups[1].children += (self.given,)
        together = [
            box
            for name, box in self._together.items()
            if isinstance(self.column.value, str) and self.column.value not in (name, _UNSET)
        ]
        several = [self._each] if self._together or self._where or self._each.value else []
        also = []
        if together:
            also.append(
                widgets.HBox([widgets.Label("together with:"), *together], layout=WRAPPED | {"width": "100%"})
            )
        self.open.children = [
            *also,
            *self._where.values(),
            *(self._options[name] for name in self._asked),
            *several,
        ]

    def reset(self) -> None:
        """Unset every control, since what settled one file could silently misread the next."""
        for control in (self.model, self.min_size, self.date, *self._options.values()):
            control.value = _UNSET
        self._asked = []
        self._where = {}
        self._each.value = False
        self.given.value = ()
        self._offer("sheet", [])
        self.offer_columns([], [])

    def _offer(self, name: str, values: Iterable[str]) -> None:
        _, unset, choices = _OPTIONS[name]
        _offer(self._options[name], [(unset, _UNSET), *(choices or []), *((each, each) for each in values)])

    def offer_names(self, names: list[str]) -> None:
        """Offer the file's columns to the controls that take any of them."""
        for option in ("index", "sd", "trials", "exposure"):
            self._offer(option, names)
        if list(self.given.options) != names:
            kept = self.given.value
            self.given.options = names
            self.given.value = tuple(name for name in kept if name in names)

    def offer_columns(self, names: list[str], of_values: list[str]) -> None:
        self.offer_names(names)
        several = [("choose…", _UNSET), *((name, name) for name in of_values), (_ALL, tuple(of_values))]
        _offer(self.column, several if of_values else [("", _UNSET)])
        self.column.disabled = not of_values
        self._together = {
            name: self._together.get(name) or self._checkbox(name) for name in of_values[:_MOST_BOXES]
        }
        self._arrange()

    def _checkbox(self, name: str) -> widgets.Checkbox:
        box = widgets.Checkbox(
            description=literal_label(name), indent=False, layout={"width": "auto", "margin": "2px 8px"}
        )
        box.observe(self._changed, "value")
        return box

    def ask(self, option: str, choices: Any = ()) -> str:
        """Bring out the control for that option, and return the words that lead to it."""
        if option == "where":
            for name, values in choices.items() if isinstance(choices, Mapping) else ():
                control = self._where.setdefault(
                    name, widgets.Dropdown(description=literal_label(name), **_LOOK)
                )
                _offer(control, [("choose…", _UNSET), *((value or "(empty)", (value,)) for value in values)])
                control.observe(self._changed, "value")
        elif option in _OPTIONS and option not in self._asked:
            self._asked.append(option)
        if option == "sheet" and choices:
            self._offer(option, choices)
        self._arrange()
        if option == "missing":
            return f"If that stands for no value, enter {'; '.join(choices)} under “missing values”."
        return f"Settle it under “{_OPTIONS[option][0]}”." if option in _OPTIONS else "Choose above."

    def in_words(self, message: str) -> str:
        """Reword a message that names options as Python does, and bring out their controls."""

        def words(mention: re.Match[str]) -> str:
            name = mention[1]
            value = (mention[2] or "").strip("[]'")
            self.ask(name)
            label, _, choices = _OPTIONS.get(
                name, ("each series on its own" if name == "where" else name, "", None)
            )
            value = next(
                (shown for shown, meant in choices or [] if str(meant) == value), value.replace(", ", "; ")
            )
            return f"“{label}” to {value}" if value else f"“{label}”"

        return _MENTION.sub(words, message)

    def _values(self, names: Iterable[str]) -> dict[str, Any]:
        values = {name: self._options[name].value for name in names}
        return {name: value for name, value in values.items() if value is False or str(value).strip()}

    def columns(self) -> Any:
        if isinstance(first := self.column.value, tuple):
            return list(first)
        if not first:
            return None
        chosen = [first, *(name for name, box in self._together.items() if box.value and name != first)]
        return chosen if len(chosen) > 1 else first

    def reading(self) -> dict[str, Any]:
        options = self._values(_READING)
        fitting = self._values(_FITTING)
        if "missing" in options:
            options["missing"] = [each.strip() for each in re.split(r";|, ", options["missing"])]
        further = {
            "where": {name: control.value[0] for name, control in self._where.items() if control.value},
            "beside": next(
                (fitting[name] for name in ("sd", "trials", "exposure") if name in fitting),
                list(self.given.value),
            ),
            "categories": self.model.value == "Categorical",
            "each": self._each.value,
        }
        return options | {name: value for name, value in further.items() if value}

    def least_change(self) -> float | str | None:
        """Return the least change as `min_size` takes it."""
        if not (typed := self.min_size.value.strip()):
            return None
        try:
            number = typed_number(typed.removesuffix("%"))
        except ValueError:
            number = -1
        if not 0 <= number < math.inf or re.search(r",\d{3}\b", typed):  # 1,000 may be one or a thousand
            raise ValueError(f"“least change” takes a size such as 1500 or 2.5 %, not {typed!r:.30}.")
        return f"{number:g}%" if typed.endswith("%") else number

    def fitting(self) -> dict[str, Any]:
        """Return the arguments of `fit`.

        What is no number stays text, which `fit` reads as a date or a season's name, or refuses.
        """
        options = self._values(_FITTING)
        for name in options.keys() & {"min_length", "season", "outliers"}:
            typed = options[name].strip()
            if name != "min_length" and typed.lower() in ("none", "auto"):
                options[name] = None if typed.lower() == "none" else "auto"
            elif name == "outliers":  # 2024/02 is a month here, and no fraction
                items = _BETWEEN_ITEMS.split(typed.strip("[] ,;"))
                options[name] = [int(each) if each.isdecimal() else each for each in items]
            elif name == "season" and len(cycles := _BETWEEN_CYCLES.split(typed.strip("[] ,;"))) > 1:
                options[name] = list(map(_number_or_text, cycles))
            else:
                options[name] = _number_or_text(typed)
        options |= {"X": list(self.given.value)} if self.given.value else {}
        return ({"model": self.model.value} if self.model.value else {}) | options


def _number_or_text(typed: str) -> float | str:
    try:
        number = typed_number(typed)
    except ValueError:
        return typed
    return int(number) if number.is_integer() else number
