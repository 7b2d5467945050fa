"""Files that another program holds. On Windows a virus scanner briefly holds each new one."""

import shutil
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import ParamSpec, TypeVar

from geogenvar.base.errors import OutputError

# Seconds between attempts: about four in all.
PAUSES = (0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 1.2)
# Windows' codes for a file that is open elsewhere.
_IN_USE = (5, 32, 33)

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def is_held(error: BaseException | None) -> bool:
    """Whether an error is what a file that is open elsewhere gives."""
    return isinstance(error, PermissionError) or getattr(error, "winerror", None) in _IN_USE


def patiently(
    action: Callable[_Arguments, _Result], *args: _Arguments.args, **kwargs: _Arguments.kwargs
) -> _Result:
    """Do something to a file, and try again for a few seconds while it is held."""
    for pause in PAUSES:
        try:
            return action(*args, **kwargs)
        except OSError as error:
            if not is_held(error):
                raise
        time.sleep(pause)
    return action(*args, **kwargs)


@contextmanager
def keeping_results(files: Mapping[Path, Path], folder: Path) -> Iterator[None]:
    """If a held file stops the block, copy the new `files`, by target, to a folder in `folder`."""
    try:
        yield
    except OutputError as error:
        if not files or not is_held(error.__cause__):
            raise
        kept = folder / f"geogenvar-results-{uuid.uuid4().hex[:8]}"
        try:
            for target, new in files.items():
                name = target.relative_to(
                    folder if target.is_relative_to(folder) else target.parent
                )
                (kept / name).parent.mkdir(parents=True, exist_ok=True)
                # A file that is no longer in its scratch folder has been put in place.
                patiently(shutil.copyfile, new if new.exists() else target, kept / name)
        except OSError:
            shutil.rmtree(kept, ignore_errors=True)
            raise error from error.__cause__
        raise OutputError(f"{error} The new results are kept in {kept}.") from error
