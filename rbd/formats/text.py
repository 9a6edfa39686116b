"""Reading text files as people save them, and writing files so that a failure loses nothing."""

import codecs
import os
import re
import shutil
import stat
from collections import defaultdict, deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
_CODE_PAGES = ["cp932", "cp949", "cp950", "gb18030", "cp874", *(f"cp{page}" for page in range(1250, 1258))]
_STRAY_BYTE = re.compile("[\udc80-\udcff]")
_CONTROLS = re.compile("[\x01-\x08\x0e-\x19\x1c-\x1f]")

_inputs: set[str] = set()
"""The real path of each file that has been read. `write_file` replaces none of them."""


@contextmanager
def separate_run() -> Iterator[None]:
    """Inside, no file counts as read yet; and what is read there doesn't count afterwards."""
    earlier = set(_inputs)
    _inputs.clear()
    try:
        yield
    finally:
        _inputs.clear()
        _inputs.update(earlier)


def protect(path: str | os.PathLike[str]) -> None:
    """Count a file as read."""
    _inputs.add(os.path.realpath(path))


def read_bytes(path: Path, span: Span | None = None) -> bytes:
    """A file's content. `span` is where a model asks for it."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):
            raise ModelError(f"`{path}` is not a file", span, "name a file, not a folder or a device")
        FILE_SIZE.check(status.st_size, f"`{path}`", span)
        protect(path)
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
    text = _unicode(content)
    if text is None:
        text = _decoded(content, "cp1252")
    if text is None or "\0" in text:
        raise ModelError(f"`{name}` is not text in UTF-8, UTF-16 or Windows-1252", span, "save it as UTF-8 text")
    return plain_lines(text)


def decode_table(content: bytes, name: str, span: Span | None = None) -> tuple[str, str]:
    """As `decode`, but from any common code page, which is returned too. Padding with NULs is dropped."""
    text, code_page = _unicode(content), ""
    if text is None:
        code_page = _code_page(content)
        text = _decoded(content, code_page)
    if text is None or len(_CONTROLS.findall(text[:4000])) > 2 + len(text[:4000]) // 50:
        raise ModelError(f"`{name}` is neither text nor an xlsx workbook", span, "save it as CSV in UTF-8, or as .xlsx")
    return plain_lines(text.replace("\0", "").removesuffix("\x1a")), code_page


def _unicode(content: bytes) -> str | None:
    marked = next((encoding for mark, encoding in _MARKS if content.startswith(mark)), None)
    if marked and marked != "utf-8-sig":
        return _decoded(content, marked)
    odd, even = content[1::2].count(0), content[::2].count(0)
    if 16 * abs(odd - even) > len(content):
        return _decoded(content, "utf-16-le" if odd > even else "utf-16-be")
    if (text := _decoded(content, "utf-8")) is not None:
        return text
    # A few Windows-1252 letters get into UTF-8 where two programs have written to one file.
    text = content.decode(errors="surrogateescape")
    if 2 * len(_STRAY_BYTE.findall(text)) > len(text) - len(text.encode("ascii", "ignore")):
        return None
    return _STRAY_BYTE.sub(lambda stray: bytes([ord(stray[0]) - 0xDC00]).decode("cp1252", "replace"), text)


def _code_page(content: bytes) -> str:
    """Western text has its accents among plain letters, and too few of them for statistics to tell code pages apart."""
    if not re.search(rb"[\x80-\xff]{3}", content) and _decoded(content, "cp1252") is not None:
        return "cp1252"
    from charset_normalizer import from_bytes

    sample = b"\n".join([line[:1000] for line in content.splitlines() if not line.isascii()][:200])
    matches = from_bytes(sample, cp_isolation=_CODE_PAGES, threshold=0.5)
    return next((match.encoding for match in matches if _decoded(content, match.encoding)), "latin-1")


def _decoded(content: bytes, encoding: str) -> str | None:
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return None


def plain_lines(text: str) -> str:
    return text.removeprefix("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def line_end(text: str) -> str:
    """The one that most lines have."""
    both = text.count("\r\n")
    counts = {"\n": text.count("\n") - both, "\r\n": both, "\r": text.count("\r") - both}
    return max(counts, key=counts.__getitem__)


def encode_like(content: bytes, text: str, name: str) -> bytes:
    """The reverse of `decode`: `text` with the encoding, the mark and the line ends that `content` has."""
    read = decode(content, name)
    for encoding in ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be", "cp1252"):
        if (raw := _decoded(content, encoding)) is not None and plain_lines(raw) == read:
            spelt = text
            break
    else:  # UTF-8 with stray bytes, which stay as they are.
        encoding, raw = "utf-8", content.decode(errors="surrogateescape")
        spellings: dict[str, deque[str]] = defaultdict(deque)
        for letter, spelling in zip(read, plain_lines(raw), strict=False):
            spellings[letter].append(spelling)
        spelt = "".join(spellings[letter].popleft() if spellings[letter] else letter for letter in text)
    mark = "\ufeff" if raw.startswith("\ufeff") else ""
    encoded = (mark + spelt.replace("\n", line_end(raw))).encode(encoding, "surrogateescape")
    if decode(encoded, name) != text:
        raise ModelError(f"`{name}` would then be read in another encoding", mend="save it as UTF-8 text")
    return encoded


def check_writable(path: str | os.PathLike[str], *, in_place: bool = False) -> None:
    """Refuse a read-only file, and, unless it is edited `in_place`, one that was read, by whatever path or link."""
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return
    if not stat.S_ISREG(status.st_mode):
        return
    for read in () if in_place else tuple(_inputs):
        with suppress(OSError):
            if os.path.samestat(status, os.stat(read)):
                raise ModelError(f"`{path}` was read as input, so it won't be written over", mend="choose another name")
    # The system lets an administrator write anything, and anyone replace a file in a folder of their own.
    if not (status.st_mode & 0o222 and os.access(path, os.W_OK)):
        raise ModelError(f"`{path}` is read-only", mend="choose another name, or make it writable")


def write_file(path: str | os.PathLike[str], content: str | bytes, *, in_place: bool = False) -> None:
    """Replace a file whole, or leave it as it was. Text is written as UTF-8. See `check_writable`."""
    data = content.encode(errors="replace") if isinstance(content, str) else content
    target = Path(os.path.realpath(path))
    for spelling in (path, target):  # They differ where the path passes through a folder that isn't there.
        check_writable(spelling, in_place=in_place)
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
