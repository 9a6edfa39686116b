"""Reading text files as people save them, and writing files so that a failure loses nothing."""

import codecs
import os
import shutil
import stat
from pathlib import Path

from rbd.model.errors import ModelError, Span, did_you_mean
from rbd.model.limits import Limit

FILE_SIZE = Limit("RBD_MAX_FILE_BYTES", 20_000_000, "bytes in a file")

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


def read_bytes(path: Path, span: Span | None = None) -> bytes:
    """A file's content. `span` is where a model asks for it."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ModelError(f"`{path}` is not a file", span, "name a file, not a folder or a device")
        FILE_SIZE.check(status.st_size, f"`{path}`", span)
        return path.read_bytes()
    except FileNotFoundError:
        siblings = (sibling.name for sibling in path.parent.glob("*"))
        mend = did_you_mean(path.name, siblings, "check the name and the folder")
        raise ModelError(f"there is no file `{path}`", span, mend) from None
    except ModelError:
        raise
    except (OSError, ValueError) as error:
        raise ModelError(f"can't read `{path}`: {getattr(error, 'strerror', error)}", span) from None


def decode(content: bytes, name: str, span: Span | None = None) -> str:
    """Text from UTF-8, UTF-16 or UTF-32, with or without a mark, or else Windows-1252, with plain line feeds."""
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if marked:
        encodings = [marked]
    elif b"\0" in content:
        encodings = ["utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"]
    else:
        encodings = ["utf-8", "cp1252"]
    for encoding in encodings:
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return plain_lines(text)
    raise ModelError(f"`{name}` is not text in UTF-8, UTF-16 or Windows-1252", span, "save it as UTF-8 text")


def plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def write_file(path: str | os.PathLike[str], content: str | bytes) -> None:
    """Replace a file whole, or leave it as it was. Text is written as UTF-8."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    draft = target.parent / f".{target.name}.{os.getpid()}.tmp"
    try:
        if Path(path).exists() and not Path(path).is_file():
            Path(path).write_bytes(data)  # A pipe or a device must be written to, not replaced.
            return
        try:
            draft.write_bytes(data)
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise ModelError(
            f"can't write `{path}`: {error.strerror}", mend="check that the folder exists and can be written to"
        ) from None
