"""What a user can say of a file's layout."""

from dataclasses import dataclass
from typing import ClassVar

from lookalike.errors import InputError, whole_number


@dataclass(frozen=True)
class ReadOptions:
    """See `read_data`."""

    sheet: str | int | None = None
    drop_missing: bool = False
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    skip: int = 0
    header_line: int | None = None
    missing: tuple[str, ...] = ()
    keep_missing: bool = False
    count: str | None = None
    keeps_empty: ClassVar[bool] = False  # Whether a column with a name and no value is read.

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f'The decimal mark must be "." or ",", not {self.decimal!r}.')
        if self.drop_missing and self.keep_missing:
            raise InputError("Missing values are either dropped or kept. Ask for one.")
        whole_number("The number of lines to skip", self.skip, 0)
        if self.header_line is not None:
            whole_number("The header's line", self.header_line, 1 + self.skip)
            if self.header is False:
                raise InputError("A file with no header has no header's line. Say one of the two.")
