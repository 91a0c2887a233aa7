"""Turns a file's bytes into text, and never guesses a code page in silence."""

from __future__ import annotations

import codecs
import re

from esmarket.errors import CaseError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "gbk", "cp932", "cp949", "cp950")
_STRAY = re.compile("[\udc80-\udcff]")
_WESTERN_WORD = re.compile(r"[A-Za-zÀ-ÿšžœŠŽŒ€–—‘’“”…°µ²³£§«»·ºª©®±\xa0]+")
_CYRILLIC_WORD = re.compile(r"[А-ЯЁІЇЄ]?[а-яёіїє]+|[А-ЯЁІЇЄ]+|[№«»–—°\xa0]")


def decoded(data: bytes, label: str, encoding: str | None, notices: list[str]) -> str:
    """A byte-order mark or valid UTF-8 speaks for itself; `encoding` is for what does not."""
    if marked := _unicode_form(data):
        return _decode(data, marked, label)
    data = data.removeprefix(codecs.BOM_UTF8)
    text = data.decode("utf-8", "surrogateescape")
    if not _STRAY.search(text):
        return text
    if encoding:
        return _decode(data, str(encoding), label)
    western = _STRAY.sub(lambda x: bytes([ord(x[0]) - 0xDC00]).decode("cp1252", "replace"), text)
    cyrillic = data.decode("cp1251", "replace")
    for page, guess, fits in (("cp1252", western, _western), ("cp1251", cyrillic, _cyrillic)):
        words = _foreign_words(guess)
        if all(map(fits, words)):
            notices.append(
                f"{label} is not UTF-8, and is read as {page}. If {words[0][:40]!r} is misspelt, "
                "set case.encoding."
            )
            return guess
    raise CaseError(_unknown_code_page(data, label))


def _unicode_form(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[:400:2].count(0), data[1:400:2].count(0)
    if max(even, odd) > max(1, len(data[:400]) // 4):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str, label: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode("utf-8")
    except UnicodeError as error:
        raise CaseError(f"{label} is not valid {encoding} text; check case.encoding.") from error
    return text


def _foreign_words(text: str) -> list[str]:
    return [word for word in re.findall(r"[A-Za-z\x80-\U0010ffff]+", text) if not word.isascii()]


def _western(word: str) -> bool:
    mostly_ascii = len(word) == 1 or re.search("[A-Za-z]", word)
    return bool(_WESTERN_WORD.fullmatch(word) and mostly_ascii and not re.search("[À-ÿ]{3}", word))


def _cyrillic(word: str) -> bool:
    return bool(_CYRILLIC_WORD.fullmatch(word.strip("«»\xa0") or word[0]))


def _unknown_code_page(data: bytes, label: str) -> str:
    first = re.search(rb"[\x80-\xff][^,;\t\r\n]{0,15}", data)
    assert first is not None
    readings = [f"{page} {first[0].decode(page, 'ignore')!r}" for page in _CODE_PAGES]
    line = data.count(b"\n", 0, first.start()) + 1
    return (
        f"{label}, line {line}: this is not UTF-8 text, and its code page is unclear. Save it as "
        f"UTF-8, or set case.encoding to the one that reads right: {', '.join(readings)}."
    )
