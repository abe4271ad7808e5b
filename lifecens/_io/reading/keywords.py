"""The reader's keywords that name a column, and those that describe a test.

The command makes its flags from them, so this module must not import NumPy.
"""

COLUMNS = (
    "time", "event", "censored", "removals", "rank", "lower", "upper", "count", "entry", "horizon",
    "mode", "start", "end", "tested", "system",
)  # fmt: skip
DESIGN = ("n", "group_size", "stop_time", "failures", "rule")
