"""Writing files: all of them or none, and never over one that symrel did not generate."""

import hashlib
import io
import os
import re
import uuid
from collections.abc import Collection, Mapping
from pathlib import Path

from symrel.errors import SymrelError
from symrel.templating import MARK

_PROPERTIES = "docProps/core.xml"
_DESCRIPTION = re.compile(b"(?<=<dc:description>)[^<]*")


def suffix_of(path: Path, allowed: Collection[str]) -> str:
    if (suffix := path.suffix.lower()) not in allowed:
        raise SymrelError(f"{path}: the name must end in one of {', '.join(allowed)}")
    return suffix


def _receipt(path: Path) -> Path:
    """CSV has no comments to hold the mark, so a hidden file beside it holds the mark and its checksum."""
    return path.with_name(f".{path.name}.symrel")


def _checksum(content: bytes) -> bytes:
    return f"{MARK}: {hashlib.sha256(content).hexdigest()}\n".encode()


def sealed(model_text: str) -> str:
    """A model file is written to be edited, so its mark holds a checksum, and any edit makes it its author's."""
    return f"# {_checksum(model_text.encode()).decode()}{model_text}"


def sealed_docx(parts: Mapping[str, bytes]) -> dict[str, bytes]:
    """Editors keep a document's description, so the mark there holds a checksum of everything else in the file."""
    bare = {**parts, _PROPERTIES: _DESCRIPTION.sub(b"", parts[_PROPERTIES])}
    seal = _checksum(b"".join(name.encode() + _checksum(bare[name]) for name in sorted(bare))).strip()
    return bare | {_PROPERTIES: _DESCRIPTION.sub(seal, bare[_PROPERTIES])}


def _is_sealed_docx(content: bytes) -> bool:
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if MARK.encode() not in b"".join(_DESCRIPTION.findall(archive.read(_PROPERTIES))):
                return False
            parts = {name: archive.read(name) for name in archive.namelist()}
    except Exception:  # a damaged or encrypted archive fails in many ways, and none of them is ours
        return False
    return parts == sealed_docx(parts)


def is_ours(path: Path) -> bool:
    if not path.is_file():
        return False
    content = path.read_bytes()
    if path.suffix.lower() == ".csv":
        return _receipt(path).is_file() and _receipt(path).read_bytes() == _checksum(content)
    if path.suffix.lower() in (".yaml", ".yml"):
        first, _, rest = content.partition(b"\n")
        return first + b"\n" == b"# " + _checksum(rest)
    if path.suffix.lower() == ".docx":
        return _is_sealed_docx(content)
    # In text, only the first line counts: a user's paper may have a generated fragment pasted into it.
    is_figure = path.suffix.lower() in (".png", ".pdf", ".svg")
    mark = f"/Creator ({MARK})" if path.suffix.lower() == ".pdf" else MARK
    return mark.encode() in (content if is_figure else content.partition(b"\n")[0])


def write_all(files: Mapping[Path, str | bytes]) -> None:
    contents = {path: text.encode() if isinstance(text, str) else text for path, text in files.items()}
    contents |= {_receipt(path): _checksum(data) for path, data in contents.items() if path.suffix.lower() == ".csv"}
    staged: dict[Path, Path] = {}
    path = Path()
    try:
        for path in contents:
            if os.path.lexists(path) and not is_ours(path):
                raise SymrelError(
                    f"{path}: symrel did not generate this as it stands, and will not overwrite it; "
                    "move it, or choose another name"
                )
        for path, data in contents.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            staged[path].write_bytes(data)
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise SymrelError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    finally:
        for temporary in staged.values():
            if temporary.exists():
                temporary.unlink()
