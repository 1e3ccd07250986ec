"""Opening zip and gzip archives within the limits."""

import gzip
import io
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from xml.parsers.expat import ExpatError

from epora_core import limits
from epora_core.problems import InputError, bad_input

ZIP, GZIP = b"PK\x03\x04", b"\x1f\x8b"
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, ExpatError, EOFError, OSError)


@contextmanager
def open_archive(data: bytes, file: str) -> Iterator[zipfile.ZipFile]:
    """Damage found while reading a member is reported too. No member is read past its declared size."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.UNPACKED_BYTES:
                raise _too_large(file)
            if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
                raise NotImplementedError  # The other methods unpack a whole block at once, however large.
            yield archive
    except InputError:
        raise
    except (*_DAMAGE, ValueError, LookupError, OverflowError, RuntimeError):
        raise _damaged(file) from None


def gunzip(data: bytes, file: str) -> bytes:
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as packed:
            unpacked = packed.read(limits.UNPACKED_BYTES + 1)
    except _DAMAGE:
        raise _damaged(file) from None
    if len(unpacked) > limits.UNPACKED_BYTES:
        raise _too_large(file)
    return unpacked


def _too_large(file: str) -> InputError:
    message = f"Unpacked, it is over the limit of {limits.UNPACKED_BYTES >> 20} MB."
    return bad_input("over_limit", message, "Remove the sheets or layers you don't need.", file)


def _damaged(file: str) -> InputError:
    message = "It is damaged, has a password or is compressed in an unusual way."
    return bad_input("damaged_file", message, "Save or download it again, without a password.", file)
