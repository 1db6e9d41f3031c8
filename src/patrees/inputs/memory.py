"""The one complaint about a table and a question that are too large for the machine."""

from patrees.core.errors import InputError


class NotEnoughMemory(InputError, MemoryError):
    """What the public functions and the commands make of a `MemoryError`."""

    def __str__(self) -> str:
        return (
            "There is not enough memory. Use fewer features, categories or unlabelled rows, or a "
            "machine with more memory."
        )
