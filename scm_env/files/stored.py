"""Files that users keep: written whole or not at all, versioned, and read without running code."""

import json
import os
import secrets
import shutil
from pathlib import Path
from typing import Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from scm_env import limits
from scm_env.errors import InputError
from scm_env.files.decoding import decode

FORMAT = 1
PathLike = str | os.PathLike[str]


class Part(BaseModel):
    """Part of a stored file. It keeps keys that it does not know, which a later release may add to a format."""

    model_config = ConfigDict(defer_build=True, extra="allow")


class Document(Part):
    format: Literal[1]


D = TypeVar("D", bound=Document)


def write_atomically(path: PathLike, content: str | bytes) -> None:
    """Replace the file in one step, so that a crash leaves either the old one or the new."""
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".{secrets.token_hex(8)}.tmp")
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {os.fspath(path)}: it is a folder or a device. Name a file.")
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with open(draft, "xb") as file:
                file.write(content.encode() if isinstance(content, str) else content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            os.replace(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None


def check_replaceable(path: PathLike, kind: str, same: dict[str, Any] | None = None) -> None:
    """Refuse a path that cannot be written, or that holds anything but a file of this kind with the `same` values."""
    folder = next(parent for parent in Path(path).absolute().parents if os.path.exists(parent))
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"Cannot write {os.fspath(path)}: {folder} is not a folder that can be written to.")
    if os.path.exists(path) and (os.path.isdir(path) or os.path.getsize(path)):
        try:
            earlier = read(path, kind, Document).model_dump()
            for key, value in (same or {}).items():
                if earlier.get(key) != value:
                    raise InputError(f"{os.fspath(path)} was made with {key} {earlier.get(key)}, not {value}.")
        except InputError as error:
            raise InputError(f"{error} It was left as it is: delete it, or choose another name.") from None


def write(path: PathLike, kind: str, content: dict[str, Any], indent: int | None = 2) -> None:
    write_atomically(path, json.dumps({"format": FORMAT, "kind": kind, **content}, indent=indent) + "\n")


def read(path: PathLike, kind: str, schema: type[D]) -> D:
    """The file's content, if it is a sound file of this kind in a format that this release knows."""
    name = os.fspath(path)
    try:
        if os.path.getsize(path) > limits.STORED_BYTES:
            raise InputError(f"{name} is over the limit of {limits.STORED_BYTES // 10**6} MB for a {kind} file.")
        text = decode(Path(path).read_bytes(), name)
    except OSError as error:
        raise InputError(f"Cannot read {name}: {error.strerror}.") from None
    try:
        data = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is damaged, or is not a {kind} file: {error}.") from None
    if not isinstance(data, dict):
        raise InputError(f"{name} is not a {kind} file.")
    if isinstance(data.get("format"), int) and data["format"] > FORMAT:
        raise InputError(f"{name} has format {data['format']}, newer than this scm-env reads ({FORMAT}). Upgrade it.")
    if data.get("kind") != kind:
        other = f" but a {data['kind']} file" if isinstance(data.get("kind"), str) else ""
        raise InputError(f"{name} is not a {kind} file{other}.")
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{name} is damaged at {'.'.join(map(str, first['loc']))}: {first['msg']}.") from None
