"""`save` and `load`. A file is a zip of one JSON manifest and NumPy arrays of numbers."""

import datetime as dt
import json
import warnings
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import ssmtax
from ssmtax import limits
from ssmtax.data import periods
from ssmtax.errors import InputError, SsmtaxWarning
from ssmtax.files import staged
from ssmtax.storage.kinds import KINDS

VERSION = 2
_MANIFEST = "manifest.json"
_KIND_NAME = {kind.type: name for name, kind in KINDS.items()}


def _encode(value: Any, archive: zipfile.ZipFile) -> Any:
    """JSON in which every object is {tag: content}. Arrays go into `archive`."""

    def each(items: Any) -> list[Any]:
        return [_encode(item, archive) for item in items]

    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, list):
        return each(value)
    if isinstance(value, tuple):
        return {"tuple": each(value)}
    if isinstance(value, dict):
        return {"dict": [each(value), each(value.values())]}
    if isinstance(value, pd.Period | dt.date):  # the date of an intervention
        return periods.label(value)
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        name = f"{len(archive.filelist)}.npy"
        with archive.open(name, "w", force_zip64=True) as member:
            np.lib.format.write_array(member, value, allow_pickle=False)
        return {"array": name}
    if isinstance(value, pd.PeriodIndex):
        return {
            "periods": each([periods.first_months(value), periods.months_in(value), value.name])
        }
    if isinstance(value, pd.RangeIndex):
        return {"range": [value.start, value.stop, value.step]}
    if isinstance(value, pd.Index):
        return {
            "index": each(
                [value.to_numpy() if value.dtype.kind in "biuf" else value.tolist(), value.name]
            )
        }
    if isinstance(value, pd.Series):
        return {"series": each([pd.Index(value), value.index, value.name])}
    if isinstance(value, pd.DataFrame):
        if set(value.dtypes) <= {np.dtype(float)}:
            return {"matrix": each([value.to_numpy(float), value.index, value.columns])}
        return {"frame": each([[pd.Index(value[name]) for name in value], value.index])}
    if type(value) in _KIND_NAME:
        name = _KIND_NAME[type(value)]
        return {
            name: {
                field: _encode(item, archive) for field, item in KINDS[name].fields(value).items()
            }
        }
    raise InputError(
        f"A {type(value).__name__} cannot be saved; a fit, a posterior or a forecast can."
    )


_BUILDERS: dict[str, Any] = {
    "tuple": lambda *items: items,
    "dict": lambda keys, values: dict(zip(keys, values)),
    "periods": lambda months, length, name: periods.from_months(months, length).rename(name),
    "range": pd.RangeIndex,
    "index": lambda values, name: pd.Index(values, name=name),
    "series": lambda values, index, name: pd.Series(values.array, index, name=name),
    "matrix": pd.DataFrame,
    "frame": lambda columns, index: pd.DataFrame({c.name: c.array for c in columns}, index),
}


def _decode(node: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(node, list):
        return [_decode(item, archive) for item in node]
    if not isinstance(node, dict):
        return node
    ((tag, content),) = node.items()
    if tag == "array":
        with archive.open(content) as member:
            array = np.lib.format.read_array(member, allow_pickle=False)
            member.read()  # reaching the end verifies the checksum
            return array
    if tag in _BUILDERS:
        return _BUILDERS[tag](*_decode(content, archive))
    return KINDS[tag].build(**{field: _decode(item, archive) for field, item in content.items()})


def save(result: Any, path: str | Path) -> None:
    """Save a fit, posterior or forecast, or a list or dict of them. A failure leaves no file."""
    path = Path(path)
    with staged(path.parent) as scratch, zipfile.ZipFile(scratch / path.name, "w") as archive:
        manifest = {
            "format": "ssmtax",
            "version": VERSION,
            "written_by": ssmtax.__version__,
            "content": _encode(result, archive),
        }
        archive.writestr(_MANIFEST, json.dumps(manifest), zipfile.ZIP_DEFLATED)


def _is_pickle(path: str | Path) -> bool:
    with suppress(OSError, ValueError, TypeError), open(path, "rb") as file:
        return file.read(2) in (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")
    return False


def load(path: str | Path) -> Any:
    """What `save` wrote, in this or any earlier version. No code in the file is run."""
    try:
        with (
            zipfile.ZipFile(path) as archive,
            warnings.catch_warnings(action="ignore", category=SsmtaxWarning),
        ):
            if sum(member.file_size for member in archive.infolist()) > 4 * limits.DRAW_BYTES:
                raise InputError(f"it unpacks to more than {4 * limits.DRAW_BYTES / 2**30:.0f} GB")
            manifest = json.loads(archive.read(_MANIFEST))
            if manifest["format"] == "ssmtax" and manifest["version"] <= VERSION:
                return _decode(manifest["content"], archive)
            newer = (
                f"version {manifest['version']} of the format, from ssmtax {manifest['written_by']}"
            )
    except (FileNotFoundError, IsADirectoryError, PermissionError) as error:
        raise InputError(f"{path} cannot be opened: {error.strerror}.") from None
    except (
        OSError,
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        ValueError,
        LookupError,
        TypeError,
        AttributeError,
        RuntimeError,
        MemoryError,
    ) as error:
        if _is_pickle(path):
            raise InputError(
                f"{path} is a pickle, as statsmodels' fit.save writes. If you trust it, open it "
                "with pandas.read_pickle, and save it again with ssmtax.save."
            ) from None
        raise InputError(
            f"{path} is truncated, damaged or not saved by ssmtax ({error})."
        ) from None
    raise InputError(
        f"{path} is in {newer}; this release reads up to version {VERSION}. Upgrade ssmtax."
    )
