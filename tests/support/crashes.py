"""Ways for work to go wrong, which a worker process can import."""

import time


def panic():
    """Raise what a Rust library's panic becomes, which is no Exception."""
    from polars.exceptions import PanicException

    raise PanicException("index out of bounds")


def take_memory():
    held = b"x" * 300 * 2**20
    time.sleep(60)
    return len(held)
