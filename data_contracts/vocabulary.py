"""Headers, titles and labels in other languages, put into English by `vocabulary.toml`."""

import re
import tomllib
import unicodedata
from functools import lru_cache
from pathlib import Path

WORD = re.compile("[A-Z]+s?(?![a-z])|[A-Z]?[a-z]+")
"""Words are parted at capitals too, as in `CumPaid`."""

_LANGUAGES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text("utf-8"))
_JOINING = frozenset(_LANGUAGES.pop("joining").split())
_ENGLISH = {
    phrase.replace(" ", ""): meaning
    for language in _LANGUAGES.values()
    for meaning, phrases in language.items()
    for phrase in phrases.split(",")
}
_LONGEST = 4


@lru_cache(maxsize=4096)
def english(text: str) -> str:
    """`paid cumulative` for `Règlements cumulés`. Text with no known phrase is left as it is."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    bare = WORD.sub(lambda word: " " if word[0].lower() in _JOINING else word[0], bare)
    words, pieces, done, at = list(WORD.finditer(bare)), [], 0, 0
    while at < len(words):
        phrases = (words[at : at + length] for length in range(_LONGEST, 0, -1))
        for phrase in phrases:
            if meaning := _ENGLISH.get("".join(word[0] for word in phrase).lower()):
                pieces += [bare[done : phrase[0].start()], meaning]
                done, at = phrase[-1].end(), at + len(phrase) - 1
                break
        at += 1
    return " ".join(" ".join([*pieces, bare[done:]]).split()) if pieces else text
