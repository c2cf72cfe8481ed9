"""The heights in inches of each kind of figure's axes, from the top down."""

_SERIES = 1.9
_ONE_OF_SEVERAL = 1.3  # columns
_COEFFICIENT = 0.95
_REGIONS = 2.3

_OUTLINED_SERIES = 2.8
_OUTLINED_ONE_OF_SEVERAL = 1.4
_TURNS = 1.4

_COMPARED_SERIES = 1.7
_COMPARED_REGIONS = 1.55

_SERIES_ALONE = 2.2
_REGIONS_ALONE = 2.6
_STEMS = 1.7


def of_series_alone() -> list[float]:
    return [_SERIES_ALONE]


def of_regions_alone() -> list[float]:
    return [_REGIONS_ALONE]


def of_regions(columns: int, coefficients: int) -> list[float]:
    return [*of_relation(columns, coefficients), _REGIONS]


def of_relation(columns: int, coefficients: int) -> list[float]:
    series = _SERIES if columns == 1 else _ONE_OF_SEVERAL
    return [series] * columns + [_COEFFICIENT] * coefficients


def of_outline(columns: int) -> list[float]:
    series = _OUTLINED_SERIES if columns == 1 else _OUTLINED_ONE_OF_SEVERAL
    return [series] * columns + [_TURNS]


def of_panels(panels: int) -> list[float]:
    return [_COMPARED_SERIES] + [_COMPARED_REGIONS] * panels


def of_overview(columns: int) -> list[float]:
    series = _SERIES_ALONE if columns == 1 else _ONE_OF_SEVERAL
    return [series] * columns + [_STEMS]
