"""White space, comments and numbers, as the text formats' exporters write them."""

import re

import numpy as np

from tirender.io.files import Note, decode_text

_DECIMAL_COMMA = re.compile(r"(?<!\S)([-+]?\d*+),(\d++(?:[eEdD][-+]?\d++)?)(?=,?(?:\s|$))")


def plain_lines(data: bytes, note: Note) -> str:
    """Lines of words with single spaces between them, and a line end before and after each."""
    text = f"\n{decode_text(data, 'replace', note)}\n"
    if "\0" in text:
        raise ValueError("it has binary data where text belongs")
    for space in "\t\v\f\xa0":
        text = text.replace(space, " ")
    while "  " in text:
        text = text.replace("  ", " ")
    return text.replace("\n ", "\n").replace(" \n", "\n")


def statements(data: bytes, note: Note) -> str:
    """OBJ or MTL, with each statement on one line that starts with its keyword in lower case."""
    text = plain_lines(data, note)
    if "#" in text:  # first, because a comment may end with a backslash
        text = re.sub(r"\n#[^\n]*", "", text)
    if "\\\n" in text:
        text = re.sub(r" ?\\\n", " ", text).replace(" \n", "\n") + "\n"
    return re.sub(r"\n[a-z_]*+[A-Z]\w*", lambda keyword: keyword[0].lower(), text)


def uncommented(name: str) -> str:
    """A name without the comment after it. 3ds Max's "Material #25" has none."""
    return re.sub(r" #(?!\d).*", "", name)


def plain_numbers(text: str, note: Note) -> str:
    """Lines of numbers in the spelling that NumPy reads, without comments."""
    if "#" in text:
        text = re.sub(r"(?i)1[.,]#(?:[QS]NAN|IND|INF|IO|QO|J)\w*(?:[-+]\d+)?", "nan", text)
        text = re.sub(r" ?#[^\n]*", "", text)
    if "(" in text:
        text = re.sub(r"(?i)nan\(\w*\)", "nan", text)
    if "," in text:
        note("commas in numbers")
        text = _DECIMAL_COMMA.sub(r"\1.\2", text)
        text = re.sub(r" ?,[ ,]*", " ", text).replace(" \n", "\n").replace("\n ", "\n").strip(" ")
    if "d" in text or "D" in text:
        text, count = re.subn(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", text)
        if count:
            note("Fortran exponents")
    return text


def numbers(text: str) -> np.ndarray:
    """All the numbers in plain text."""
    return np.fromstring(text, sep=" ") if text.strip() else np.empty(0)


def word_counts(rows: list[str]) -> np.ndarray:
    """For rows with single spaces between their words."""
    text = np.frombuffer("\n".join([*rows, ""]).encode(), np.uint8)
    gaps = text[text <= ord(" ")]
    return np.diff(np.flatnonzero(gaps == ord("\n")), prepend=-1)
