"""Fetch the files of observations that a ``datasets.yml`` lists, check them, and keep them in a cache."""

import hashlib
import os
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import MISSING, dataclass, fields
from os import PathLike
from pathlib import Path

from epikit.errors import EpikitError, located, quoted, require_known
from epikit.formats.text_file import by_line, read_yaml

CATALOGUE = Path("data", "datasets.yml")
TIMEOUT = (3.0, 10.0)  # seconds to connect, and seconds of silence afterwards

Where = str | PathLike[str] | None

_FORMS = {
    "file": (r"\w[\w.-]*", "a plain file name, with no folder"),
    "url": (r"https?://\S+", "an address that starts with https:// or http://"),
    "sha256": (r"[0-9a-f]{64}", "64 hexadecimal digits in lower case"),
}


@dataclass(frozen=True)
class Dataset:
    """One entry of a ``datasets.yml``."""

    file: str  #: its name in the cache and in ``EPIKIT_DATA``
    url: str
    sha256: str
    publisher: str = ""
    mirror: str = ""
    holds: str = ""


def catalogue(path: Where = None) -> dict[str, Dataset]:
    """Read a list of datasets, by name.

    Parameters
    ----------
    path
        A ``datasets.yml``. Without it, ``data/datasets.yml`` is sought in the working folder and above.
    """
    if path is None:
        places = (folder / CATALOGUE for folder in (Path.cwd(), *Path.cwd().parents))
        if (path := next((place for place in places if place.is_file()), None)) is None:
            raise EpikitError(f"There is no {CATALOGUE} in {Path.cwd()} or above it. Give its path.")
    content, lines = read_yaml(path)
    if not isinstance(content, dict):
        raise EpikitError(f"{path} must map the name of each dataset to its `file`, `url` and `sha256`.")
    found = {}
    for name, entry in content.items():
        with by_line(path, lines), located(name, prefix=f"In {quoted(name)}: "):
            found[name] = _entry(entry)
    return found


def fetch(name: str, path: Where = None) -> Path:
    """Give the place on disk of a dataset whose hash is right, downloading it if need be.

    It looks in the folder ``EPIKIT_DATA``, which it never writes to, and then in the cache.
    ``EPIKIT_OFFLINE=1`` forbids a download. One that fails leaves nothing in the cache.

    Parameters
    ----------
    name
        The dataset, as the list names it.
    path
        The list, as for `catalogue`.
    """
    return _obtain(_named([name], path)[0])


def unavailable(names: Iterable[str], path: Where = None) -> str | None:
    """Fetch several datasets. Give None if all are there, and otherwise why the first that failed is not.

    It stops at that one, so a missing network costs one attempt. A mistake in the names or the list raises.
    """
    for dataset in _named([names] if isinstance(names, str) else list(names), path):
        try:
            _obtain(dataset)
        except EpikitError as error:
            return str(error)
    return None


def cache() -> Path:
    """Give the folder that downloads go to: ``EPIKIT_CACHE``, or else the user's cache."""
    import pooch

    return Path(os.environ.get("EPIKIT_CACHE") or pooch.os_cache("epikit")).expanduser()


def _entry(entry: object) -> Dataset:
    known = {field.name: field.default is MISSING for field in fields(Dataset)}
    given = entry if isinstance(entry, dict) else {}
    require_known("field of a dataset", known, *given)
    for key, value in given.items():
        pattern, wanted = _FORMS.get(key, (r"(?s).*", "text"))
        if not isinstance(value, str) or not re.fullmatch(pattern, value):
            raise EpikitError(f"`{key}` must be {wanted}, not {quoted(value)}.")
    for key, required in known.items():
        if required and key not in given:
            raise EpikitError(f"`{key}` is missing. A dataset needs `file`, `url` and `sha256`.")
    return Dataset(**given)


def _named(names: list[str], path: Where) -> list[Dataset]:
    known = catalogue(path) if names else {}
    require_known("dataset", known, *names)
    return [known[name] for name in names]


def _intact(place: Path, dataset: Dataset) -> bool:
    with suppress(OSError), place.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest() == dataset.sha256
    return False


def _obtain(dataset: Dataset) -> Path:
    folder = os.environ.get("EPIKIT_DATA")
    if folder and (own := Path(folder).expanduser() / dataset.file).exists():
        if not _intact(own, dataset):
            raise EpikitError(
                f"{own} cannot be read, or is not the pinned file: its SHA-256 hash must be {dataset.sha256}. "
                f"Replace it with an unedited copy of {dataset.url}, or unset EPIKIT_DATA."
            )
        return own
    if _intact(cached := cache() / dataset.file, dataset):
        return cached
    if os.environ.get("EPIKIT_OFFLINE", "").strip().lower() not in ("", "0", "false", "no"):
        places = f"in neither {folder} (EPIKIT_DATA) nor the cache" if folder else "not in the cache"
        raise EpikitError(
            f"{dataset.file} is {places}, and EPIKIT_OFFLINE forbids a download. "
            "Unset EPIKIT_OFFLINE, or set EPIKIT_DATA to a folder that holds the file."
        )
    return _download(dataset, cached)


def _download(dataset: Dataset, place: Path) -> Path:
    import pooch
    import requests

    downloader = pooch.HTTPDownloader(progressbar=True, chunk_size=2**16, timeout=TIMEOUT)
    try:
        place.unlink(missing_ok=True)  # a damaged copy
        pooch.retrieve(
            dataset.url, f"sha256:{dataset.sha256}", place.name, place.parent, downloader=downloader
        )
        return place
    except requests.HTTPError as error:
        cause = f"the server answered {getattr(error.response, 'status_code', 'with an error')}"
    except requests.exceptions.ChunkedEncodingError:
        cause = "the connection was cut before the end"
    except requests.RequestException:
        cause = "the server could not be reached, or stopped answering"
    except ValueError:
        cause = "what arrived has the wrong hash, so it is not the pinned file"
    except OSError as error:
        cause = f"the cache {place.parent}, which EPIKIT_CACHE moves, cannot be written ({error.strerror})"
    raise EpikitError(
        f"Could not download {dataset.file} from {dataset.url}: {cause}. Nothing was kept. "
        "Try again, or set EPIKIT_DATA to a folder that holds the file."
    )
