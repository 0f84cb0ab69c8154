"""The stand-ins for GeoPandas' joins: their arguments, as the engine's options. GeoPandas loads at the first call."""

from __future__ import annotations

import math
import numbers
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any, Literal

from ._errors import UsageError, warn

if TYPE_CHECKING:
    from geopandas import GeoDataFrame
    from numpy.typing import ArrayLike

How = Literal["inner", "left", "right"]

PREDICATES = (
    *("intersects", "within", "contains", "contains_properly", "covers", "covered_by"),
    *("overlaps", "crosses", "touches", "dwithin", None),
)

# These say where and how a join runs, and leave its result as it is.
SETTINGS = {
    "coordinator",
    "token",
    "tls",
    "tls_ca",
    "tls_cert",
    "tls_key",
    "tls_name",
    "threads",
    "memory",
    "processes",
}
SETTINGS |= {"plan", "progress", "on_progress", "on_stats"}

# This stands for infinity, which the engine refuses. Its square is still finite.
FARTHEST = 1e150


def sjoin(
    left_df: GeoDataFrame,
    right_df: GeoDataFrame,
    how: How = "inner",
    predicate: str | None = "intersects",
    lsuffix: str | None = "left",
    rsuffix: str | None = "right",
    distance: ArrayLike | None = None,
    on_attribute: Hashable | list[Any] | None = None,
    **settings: Any,
) -> GeoDataFrame:
    """As `geopandas.sjoin`. `settings` say where it runs, as in `coordinator="main-host:7400"` or `threads=4`."""
    check_arguments("sjoin", left_df, right_df, how, settings)
    from ._frames import take_rows
    from ._pairs import find_pairs, keys_of

    attributes = attributes_of(on_attribute, left_df, right_df)
    if predicate not in PREDICATES:
        raise UsageError(f"`predicate` takes one of {PREDICATES}, not {predicate!r}.")
    if predicate == "dwithin" and distance is None:
        raise UsageError("The predicate 'dwithin' requires the 'distance' parameter.")
    if predicate != "dwithin" and distance is not None:
        raise UsageError("The 'distance' parameter is only supported with the predicate 'dwithin'.")

    left_cells, right_cells = keys_of(left_df, right_df, attributes)
    options = {**settings, "how": how, "on": ",".join(left_cells) or None}
    if distance is None:
        options["predicate"] = predicate or "bbox"
    elif (radii := radii_of(distance, len(left_df))).ndim == 0:
        options["distance"] = float(radii)
    else:
        left_cells["radius"], options["distance_from"] = radii, "radius"
    pairs = find_pairs(left_df.geometry, right_df.geometry, options, left_cells, right_cells)
    if how == "right":
        pairs = pairs.by_right_row()
    if attributes:
        right_df = right_df.drop(columns=attributes)
    return take_rows(left_df, right_df, pairs, how, (lsuffix, rsuffix))


def sjoin_nearest(
    left_df: GeoDataFrame,
    right_df: GeoDataFrame,
    how: How = "inner",
    max_distance: float | None = None,
    lsuffix: str | None = "left",
    rsuffix: str | None = "right",
    distance_col: str | None = None,
    exclusive: bool = False,
    **settings: Any,
) -> GeoDataFrame:
    """As `geopandas.sjoin_nearest`, with the `settings` of `sjoin`."""
    check_arguments("sjoin_nearest", left_df, right_df, how, settings)
    from ._frames import take_rows
    from ._pairs import find_pairs

    if max_distance is not None and not (isinstance(max_distance, numbers.Real) and max_distance > 0):
        raise UsageError("max_distance must be greater than 0, and a single number.")
    if exclusive not in (True, False):
        raise UsageError("exclusive takes True or False.")
    if any(frame.crs and frame.crs.is_geographic for frame in (left_df, right_df)):
        warn(
            "Geometry is in a geographic CRS. sjoin_nearest measures in degrees, as GeoPandas does, so its results "
            "are likely incorrect. Use to_crs() first, or sweepjoin.join(nearest=1), which measures on the ground."
        )

    options = {
        **settings,
        "nearest": 1,
        "ties": "all",
        "measure": "plane",
        "how": "inner" if how == "inner" else "left",
        "distance": None if max_distance is None or math.isinf(max_distance) else float(max_distance),
        "exclusive": exclusive or None,
        "distance_column": None if distance_col is None else "distance",
    }
    # In a right join, it is the right rows that look for their nearest.
    if how == "right":
        pairs = find_pairs(right_df.geometry, left_df.geometry, options, {}, {}).swapped()
    else:
        pairs = find_pairs(left_df.geometry, right_df.geometry, options, {}, {})
    joined = take_rows(left_df, right_df, pairs, how, (lsuffix, rsuffix))
    if distance_col is not None:
        joined[distance_col] = pairs.distances
    return joined


def check_arguments(
    function: str, left: GeoDataFrame, right: GeoDataFrame, how: str, settings: Mapping[str, Any]
) -> None:
    try:
        import geopandas
    except ImportError as error:
        raise ImportError(f"{function} needs GeoPandas: pip install geopandas. join works without it.") from error

    if unknown := sorted(settings.keys() - SETTINGS):
        raise TypeError(f"{function}() got an unexpected keyword argument {unknown[0]!r}")
    for name, frame in (("left_df", left), ("right_df", right)):
        if not isinstance(frame, geopandas.GeoDataFrame):
            raise UsageError(f"{name!r} should be GeoDataFrame, not {type(frame).__name__}. join takes other inputs.")
    if how not in ("inner", "left", "right"):
        raise UsageError(f"`how` takes 'inner', 'left' or 'right', not {how!r}. join has more.")
    if left.crs != right.crs:
        names = [frame.crs.name if frame.crs else "none" for frame in (left, right)]
        warn(
            f"CRS mismatch between the CRS of left geometries ({names[0]}) and of right geometries ({names[1]}). "
            f"{function} takes the coordinates as they are. Use to_crs() first, or sweepjoin.join, which reprojects."
        )


def attributes_of(given: Any, left: GeoDataFrame, right: GeoDataFrame) -> list[Hashable]:
    attributes = [] if given is None else list(given) if isinstance(given, (list, tuple)) else [given]
    for name in attributes:
        lacking = [side for side, frame in (("the left", left), ("the right", right)) if name not in frame.columns]
        if lacking:
            where = "both of the dataframes" if len(lacking) == 2 else f"{lacking[0]} dataframe"
            raise UsageError(f"The on_attribute column {name} is missing from {where}.")
        if name in (left.geometry.name, right.geometry.name):
            raise UsageError("Active geometry column cannot be an on_attribute.")
    return attributes


def radii_of(distance: ArrayLike, rows: int) -> Any:
    """One distance for all rows, or one for each. A row whose distance is negative or NaN matches nothing."""
    import numpy as np

    radii = np.minimum(np.asarray(distance, dtype=float), FARTHEST)
    if radii.ndim > 1 or radii.size not in (1, rows):
        raise UsageError(f"distance takes a number, or one for each of the {rows} left rows.")
    if radii.size == 1 and radii.item() >= 0:
        return radii.reshape(())
    return np.broadcast_to(radii, rows)
