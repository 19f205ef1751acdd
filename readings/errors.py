"""Errors a user can act on. Each names its place, its cause and its cure."""

from os import PathLike


class TrunnionError(Exception):
    """The work failed (exit status 1)."""

    exit_status = 1

    def __init__(
        self, cause: str, cure: str = "", *, path: str | PathLike[str] | None = None, line: int | None = None
    ) -> None:
        super().__init__(cause, cure)
        self.cause = cause
        self.cure = cure
        self.path = path
        self.line = line

    def __str__(self) -> str:
        place = [str(self.path)] if self.path is not None else []
        if self.line is not None:
            place.append(f"line {self.line}")
        text = f"{', '.join(place)}: {self.cause}" if place else self.cause
        return f"{text}\n{self.cure}" if self.cure else text


class InputError(TrunnionError):
    """Bad usage or a bad file (exit status 2)."""

    exit_status = 2


class UndeterminedError(InputError):
    """The data are well formed but cannot determine what was asked."""


class InstrumentError(TrunnionError):
    """An instrument refused a command, or did not answer it."""
