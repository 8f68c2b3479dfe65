"""This module resolves users' paths, and decodes text files in any common encoding."""

import codecs
import itertools
import os
import re
from collections.abc import Iterator
from os import PathLike
from pathlib import Path

from deterministic._runtime.errors import InputError

LARGEST_FILE = 50_000_000
GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")  # To some users 1,000 is a thousand, and to others it is one.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1251", "cp1252", "mac-roman", "cp866", "cp850", "koi8-r", "mac-cyrillic")
_WESTERN, _COMMON_RUSSIAN = set("àáâäåæçèéêëíîïñóôöøùúûüýðþãõœß"), set("оеаинтсрвлкмдп")
_RUSSIAN, _SIGNS = set(map(chr, range(0x430, 0x450))) | {"ё"}, "°±²³µ×–—‘’“”«»№†‡…\u00a0"  # noqa: RUF001


def user_path(given: str | PathLike[str], what: str) -> Path:
    """Return the path with ~ as the home folder. `what` names the key or the option in an error."""
    path = Path(given)
    if "\0" in str(path):
        raise InputError(f"{what}: {str(path)!r} is not a path. Check it.")
    first = path.parts[0] if path.parts else ""
    if first == "~" or os.path.exists(os.path.expanduser(first)):  # Windows makes up a home for any name.
        return Path(os.path.expanduser(path))
    if len(path.parts) > 1 and first.startswith("~"):
        raise InputError(f"{what}: {path} starts with {first}, which is nobody's home here. Check the path.")
    return path


def read_bytes(path: Path, what: str) -> bytes:
    try:
        with path.open("rb") as file:
            blocks = iter(lambda: file.read(10**6), b"")
            raw = b"".join(itertools.islice(blocks, LARGEST_FILE // 10**6 + 1))
    except (OSError, ValueError) as error:
        raise InputError(f"{what}: cannot read {path} ({getattr(error, 'strerror', error)}). Check the path.") from None
    if len(raw) > LARGEST_FILE:
        raise InputError(f"{what}: {path} is over {LARGEST_FILE // 10**6} MB. Use a smaller file.")
    return raw


def _likelihood(text: str) -> float:
    """Return a score that is high if the text was decoded with the right code page.

    Its words are then Russian, or Latin with an accent or two, and in the usual letter case.
    """
    score = 0.0
    for word in re.findall(r"[^\W\d_²³µ]+", text):
        non_ascii = [letter for letter in word.lower() if not letter.isascii()]
        usual = 1.0 if word.islower() or word.istitle() else 0.5 if word.isupper() else -1.0
        if len(non_ascii) == len(word) and _RUSSIAN.issuperset(non_ascii):
            score += usual * (0.7 * len(non_ascii) + 0.5 * sum(letter in _COMMON_RUSSIAN for letter in non_ascii))
        elif _WESTERN.issuperset(non_ascii) and 2 * len(non_ascii) <= len(word) + 1:
            score += usual * len(non_ascii)
        else:
            score -= len(non_ascii)
    return score - sum(not (sign.isascii() or sign.isalpha() or sign in _SIGNS) for sign in text)


def encodings_of(raw: bytes) -> list[str]:
    """Return the file's encoding if it is marked or is UTF-8, and else all the code pages, from the likeliest."""
    if marked := [encoding for mark, encoding in _MARKS if raw.startswith(mark)]:
        return marked[:1]
    if raw[:200].rstrip(b"\0").count(0) > 1:
        return ["utf-16-le" if raw[1:200:2].count(0) > raw[0:200:2].count(0) else "utf-16-be"]
    try:
        raw.decode()
    except UnicodeDecodeError as error:
        sample = raw[max(0, error.start - 50) : error.start + 20_000]
        return sorted(_CODE_PAGES, key=lambda page: -_likelihood(sample.decode(page, "replace")))
    return ["utf-8"]


def text_blocks(raw: bytes, encoding: str, size: int = 2**18) -> Iterator[str]:
    """Yield the decoded text in blocks of about `size` bytes, with every line ending in a line feed."""
    decoder, held = codecs.getincrementaldecoder(encoding)("replace"), ""
    for start in range(0, len(raw), size):
        last = start + size >= len(raw)
        text = held + decoder.decode(raw[start : start + size], last).replace("\ufeff", "")
        text, held = (text[:-1], "\r") if text.endswith("\r") and not last else (text, "")
        text = text.rstrip("\x1a\0") if last else text
        yield text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def decoded(raw: bytes) -> str:
    return "".join(text_blocks(raw, encodings_of(raw)[0]))


def readable(name: str) -> str:
    """Return a file's name or an argument, after decoding any bytes that the system left undecoded."""
    return decoded(name.encode(errors="surrogateescape")) if re.search("[\udc80-\udcff]", name) else name
