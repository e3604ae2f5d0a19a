"""The two failures that a user can meet."""


class SimmerxError(Exception):
    """A failure with a cause and a remedy (`mend`), and where known the key and the file that it concerns."""

    def __init__(self, cause: str, mend: str = "", key: str = "", file: str = "") -> None:
        super().__init__(cause, mend, key, file)
        self.cause, self.mend, self.key, self.file = cause, mend, key, file

    @property
    def remedy(self) -> str:
        """What to do about it."""
        return self.mend

    @remedy.setter
    def remedy(self, text: str) -> None:
        self.mend = text

    def __str__(self) -> str:
        headline = ": ".join(part for part in (self.file, self.key, self.cause) if part)
        return f"{headline}\n{self.mend}" if self.mend else headline

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.cause, self.mend, self.key, self.file), self.__dict__


class InputError(SimmerxError, ValueError):
    """The case, a file or an argument is wrong. Commands exit with status 2."""


class SolveError(SimmerxError, RuntimeError):
    """A valid case could not be solved. Commands exit with status 1."""
