"""Every error that MuTANT raises."""

from collections.abc import Sequence


class MutantError(Exception):
    """The root of all MuTANT's errors."""


class InputError(MutantError, ValueError):
    """The user's input is wrong. No router was changed."""


class AdmissionError(InputError):
    """A reservation does not fit."""


class ConflictError(MutantError):
    """A change would overwrite what MuTANT does not own. No router was changed."""


class LabError(MutantError):
    """A lab could not be built, started or reached."""


class RouterError(MutantError):
    """A router could not be reached, or did not do as it was told."""

    def __init__(self, router: str, problem: str) -> None:
        super().__init__(f"{router}: {problem}")
        self.router = router
        self.problem = problem


class RejectedError(RouterError):
    """A router refused a line."""

    def __init__(self, router: str, line: str, reply: str) -> None:
        super().__init__(router, f'rejected "{line}": {reply}')
        self.line = line
        self.reply = reply


class ChangeError(MutantError):
    """A change failed part-way. It was undone on every router but those in `unknown`."""

    def __init__(self, causes: Sequence[Exception], undo_failures: Sequence[RouterError]) -> None:
        self.causes = list(causes)
        self.unknown = [failure.router for failure in undo_failures]
        lines = [str(cause) for cause in causes]
        lines += [
            f"The state of {failure.router} is unknown, as the undo failed: {failure.problem}"
            for failure in undo_failures
        ]
        if undo_failures:
            lines.append("Any other router is as it was. The next apply puts things right.")
        else:
            lines.append("The change was undone: every router is as it was.")
        super().__init__("\n".join(lines))
