"""All that is wrong with a table, gathered for one refusal."""

from types import TracebackType

from flaremeter.errors import InputError

_MOST = 30


class Problems:
    """`with problems:` keeps an InputError for later, and goes on after the block."""

    def __init__(self) -> None:
        self._found: dict[str, None] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, _: TracebackType | None) -> bool:
        if isinstance(error, InputError):
            self._found[str(error)] = None
        return isinstance(error, InputError)

    def refuse(self) -> None:
        """Raise one InputError with them all, if there are any."""
        found = list(self._found)
        if len(found) > 1:
            lines = [f"there are {len(found)} problems:", *found[:_MOST]]
            if len(found) > _MOST:
                lines.append(f"and {len(found) - _MOST} more")
            raise InputError("\n  ".join(lines))
        if found:
            raise InputError(found[0])
