"""A fast, exact spatial join.

`sjoin` and `sjoin_nearest` stand in for those of GeoPandas. `join`, `batches` and `count` take files, URLs and tables.
"""

from ._errors import (
    BadInputError,
    CancelledError,
    MemoryError,
    StorageError,
    SweepjoinError,
    SweepjoinWarning,
    UnavailableError,
    UsageError,
)
from ._installation import VERSION as __version__
from ._join import batches, count, join
from ._sjoin import sjoin, sjoin_nearest

__all__ = [
    "BadInputError",
    "CancelledError",
    "MemoryError",
    "StorageError",
    "SweepjoinError",
    "SweepjoinWarning",
    "UnavailableError",
    "UsageError",
    "__version__",
    "batches",
    "count",
    "join",
    "sjoin",
    "sjoin_nearest",
]
