"""Progress bars, and files that are written whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tqdm import tqdm

from app.core.kernels.runner import Progress
from app.errors import InvalidInputError


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A progress bar on standard error, if that is a terminal."""
    layout = "{desc:<16}{percentage:3.0f}% |{bar:30}| {elapsed}"
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False, miniters=0) as bar:
        shown = None

        def show(stage: str, share: float) -> None:
            nonlocal shown
            if stage != shown:
                shown = stage
                bar.set_description_str(stage, refresh=False)
                bar.reset()
            bar.update(min(share, 1.0) - bar.n)

        yield show


def check_folder(path: Path | None) -> None:
    """Refuse an output path whose folder does not exist, before any work is done."""
    if path and not path.parent.is_dir():
        raise InvalidInputError(f"cannot write {path}: there is no folder {path.parent}")


def write_whole(path: Path, parts: Iterable[bytes]) -> None:
    check_folder(path)
    if path.exists() and not path.is_file():  # A pipe or a device must not be replaced.
        with path.open("wb") as file:
            file.writelines(parts)
        return
    with drafting(path) as draft, draft.open("wb") as file:
        file.writelines(parts)


@contextmanager
def drafting(path: Path) -> Iterator[Path]:
    """A free name beside `path`, whose file takes its place if the block ends normally."""
    path = path.resolve()
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        draft.unlink(missing_ok=True)
        yield draft
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
