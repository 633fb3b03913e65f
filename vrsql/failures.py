"""Other libraries' exceptions, as vrsql's own and without secrets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from vrsql.errors import BackendError, DataError, VrsqlError
from vrsql.labels import printable

# DuckDB's words for a file that cannot be read, which is the data's fault and not the engine's.
_UNREADABLE = ("ConversionException", "InvalidInputException", "IOException")
_SECRETS = [
    re.compile(r"(://[^:/\s]*:)\S*(?=@)"),
    re.compile(
        r"(?i)((?:password|pwd|token|secret)\w*['\"]?\s*[=:]\s*)('[^']*'|\"[^\"]*\"|[^\s&;]+)"
    ),
]


def redacted(message: str) -> str:
    for secret in _SECRETS:
        message = secret.sub(r"\1***", message)
    return message


@contextmanager
def translated(what: str) -> Iterator[None]:
    try:
        yield
    except VrsqlError:
        raise
    except Exception as error:
        kind = type(error)
        unreadable = "duckdb" in kind.__module__ and kind.__name__ in _UNREADABLE
        lines = str(error).strip().split("\n\n")[0].splitlines()[:4] or [kind.__name__]
        reason = printable(redacted(" ".join(line.strip() for line in lines)))[:600]
        if unreadable:
            raise DataError(f"the data cannot be read: {reason}") from error
        raise BackendError(f"{what}: {reason}") from error
