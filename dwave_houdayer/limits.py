"""The largest requests that are accepted. docs/limits.md explains them."""

MAX_VARIABLES = 10**7
MAX_TERMS = 10**8
MAX_EXPANDED_TERMS = 10**7
MAX_DEGREE = 16
MAX_BIAS = 1e150  # sums of squares stay finite
MAX_ROWS = 10**8
MAX_READS = 10**12  # the statistics work on counts in float64
MAX_COUNT = 2**62  # kernels count in int64
MAX_OUTPUT_BYTES = 2**33
MAX_POOL_BYTES = 2**33
MAX_DIVERSE = 4096
MAX_K_BEST = 10**6
MAX_BETAS = 1024
MAX_WIDTH = 24
MAX_THREADS = 1024
MAX_EFFORT = 10**6
MAX_SECONDS = 10**9


def check(what: str, value: float, limit: float, advice: str) -> None:
    """Refuse a request past a limit."""
    if value > limit:
        raise ValueError(f"{what} is {value:,}, above the limit of {limit:,}: {advice}")


def check_output(option: str, rows: int, num_variables: int) -> None:
    """Refuse to make a sample set that is too large, naming the option that asked for it."""
    check(option, rows, MAX_ROWS, "ask for fewer rows")
    what = f"the size in bytes of {option}={rows:,} rows of {num_variables:,} variables"
    check(what, rows * (num_variables + 24), MAX_OUTPUT_BYTES, f"lower {option}")
