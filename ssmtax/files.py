"""Write several files so that all arrive or none does."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ssmtax.errors import InputError


def check_folder(folder: Path) -> Path:
    """The nearest existing ancestor of `folder` (or itself), which must be a writable folder."""
    existing = next(path for path in [folder, *folder.absolute().parents] if os.path.exists(path))
    if not existing.is_dir():
        raise InputError(f"Cannot write to {folder}: {existing} is a file. Choose another place.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {folder}: permission denied. Choose another place.")
    return existing


@contextmanager
def staged(folder: Path) -> Iterator[Path]:
    """A scratch folder whose files move to `folder` once the block has succeeded."""
    try:
        with tempfile.TemporaryDirectory(prefix=".ssmtax-", dir=check_folder(folder)) as scratch:
            yield Path(scratch)
            files = [path for path in Path(scratch).rglob("*") if path.is_file()]
            moves = {path: folder / path.relative_to(scratch) for path in files}
            for target in moves.values():
                check_folder(target.parent)
                if target.exists():
                    target.open("ab").close()  # fails now if it is a folder, or open in Excel
            for source, target in moves.items():
                target.parent.mkdir(parents=True, exist_ok=True)
                os.replace(source, target)
    except OSError as error:
        raise InputError(f"Cannot write to {folder}: {error}") from None


def safe_name(text: str) -> str:
    """A file name that stays in its folder on every system."""
    return re.sub(r"[^\w-]+", "_", text).strip("_")[:80] or "_"
