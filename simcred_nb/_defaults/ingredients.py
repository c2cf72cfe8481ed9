"""The models that the defaults average over. Each is one option of every ingredient, taken in this order.

The table in docs/defaults.md is generated from this one.
"""

from .options import level, memory, noise, recurring, regressors, seasons, transforms
from .options.option import Option

#: The first option is the plain one. One that no longer applies gives way to the next that does.
INGREDIENTS: dict[str, tuple[Option, ...]] = {
    "values that recur": (recurring.NO_HURDLE, recurring.HURDLE, recurring.CATEGORIES),
    "regressors": (regressors.OVERALL, regressors.WITHIN),
    "scale": (
        transforms.AS_GIVEN,
        transforms.LOGARITHMS,
        transforms.SHIFTED,
        transforms.ROOTS,
        transforms.COUNTS,
        transforms.OVERDISPERSED,
    ),
    "season": (seasons.NO_SEASON, seasons.SEASON_WITHIN, seasons.SEASON),
    "level": (
        level.CONSTANT,
        level.LINE,
        level.IN_PLACES,
        level.POWER_LAW,
        level.LOCAL_LINEAR_TREND,
        level.LOCAL_LEVEL,
    ),
    "memory": (
        memory.INDEPENDENT,
        memory.AR1,
        memory.LATENT,
        memory.SHARED,
        memory.LAGS,
        memory.RANDOM_WALK,
        memory.REPEATS,
    ),
    "size of the latent term": (memory.NO_LATENT, memory.LATENT_SIZE),
    "spread": (noise.ONE_SPREAD, noise.OWN_SPREAD, noise.SPREAD_ALONE, noise.VOLATILITY),
    "noise": (noise.NORMAL, noise.HEAVY_TAILS, noise.MIXTURE, noise.STRAYS),
    "coefficients": (regressors.STEADY, regressors.CHANGING),
    "error bars": (noise.TRUE_BARS, noise.SCALED_BARS),
    "the common value's share": (recurring.STEADY_SHARE, recurring.SPELLS),
}
