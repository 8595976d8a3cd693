"""Rough measures of English text. Nothing here knows of Hostel."""

import re
from collections import Counter

_WORD = re.compile(r"[^\W_]+(?:'[^\W_]+)*")
_SENTENCE_END = re.compile(r"[.!?][\"')\]]?(?:\s|$)")
_VOWELS = re.compile(r"[aeiouy]+")

_COMMON = """
    a about after all also an and any are as at be been but by can could did do does for from had
    has have he her his how i if in into is it it's its me more my no not of on one or our out she
    so some than that the their them then there these they this to up us was we were what when
    which who will with would you your
"""
_COMMON_WORDS = frozenset(_COMMON.split())


def words(text: str) -> list[str]:
    return _WORD.findall(text.casefold().replace("\u2019", "'"))


def count_sentences(text: str) -> int:
    return sum(1 for part in _SENTENCE_END.split(text) if _WORD.search(part))


def count_syllables(word: str) -> int:
    has_silent_e = word.endswith("e") and not word.endswith(("le", "ee"))
    return max(1, len(_VOWELS.findall(word)) - has_silent_e)


def reading_ease(words: list[str], sentences: int) -> float:
    """Return Flesch's score, which falls as sentences and words grow longer."""
    syllables = sum(map(count_syllables, words))
    return 206.835 - 1.015 * len(words) / sentences - 84.6 * syllables / len(words)


def keywords(text: str, limit: int) -> list[tuple[str, int]]:
    return Counter(word for word in words(text) if word not in _COMMON_WORDS).most_common(limit)
