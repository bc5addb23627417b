"""Guessing the legacy code page of a text, which may have only a word or two outside ASCII."""

import re

_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "cp950", "cp1253", "cp1250", "cp1252"]
_ALONE = re.compile(rb"(?<![A-Za-z\x80-\xff])[\x80-\xff]++(?![A-Za-z])")
# Lower case, capitalised or capitals; or a unit or an abbreviation such as "кВ" or "ЛЭПа".
_CYRILLIC_WORD = re.compile(r"(?:[А-ЯЁІЇЄ]?[а-яёіїє]++)++[А-ЯЁ]{0,2}|[А-ЯЁІЇЄ]++|[№«»°–—]")
_SPOKEN = re.compile(r"(?![ЪЫЬЙ]|.*[БВГДЖЗЙКЛМНПРСТФХЦЧШЩ]{3})(?:[А-Я]+|[А-Я][а-я])")
# Frequent syllables, and those of a substation's vocabulary.
_HANGUL = set(
    "가간개경계고공과구그기남다단대도동라로류리모무번변보부북사산상서선성소수스시신압양어에영"
    "용원위음의이인일자장전정제조주중지직진차천측치터판포하한해호화환회극력"
)


def guess_code_page(data: bytes) -> str:
    """Statistics need a paragraph, so a few words are judged by how their script is spelled."""
    runs, alone = re.findall(rb"[\x80-\xff]+", data), _ALONE.findall(data)
    # Western text has its accents in ones and twos among ASCII letters.
    if all(len(run) < 3 for run in runs) and all(len(run) < 2 for run in alone):
        return "cp1251" if set(runs) <= {"А".encode("cp1251"), "В".encode("cp1251")} else "cp1252"
    # The numbers that make up most of a record would drown the statistics.
    words = b" ".join(dict.fromkeys(re.findall(rb"(?:[\x80-\xff][\x40-\x7e]*)+", data)))
    cyrillic, korean, chinese = (
        re.findall(r"[^\x00-\x7f]+", words.decode(encoding, errors="replace"))
        for encoding in ("cp1251", "cp949", "gb18030")
    )
    # Many Chinese words are also Cyrillic capitals, but few that could be spoken.
    if _is_cyrillic(cyrillic) and (not _is_hanzi(chinese) or all(map(_SPOKEN.fullmatch, cyrillic))):
        return "cp1251"
    if _is_korean(korean):
        return "cp949"
    if _is_hanzi(chinese):
        return "gb18030"
    from charset_normalizer import from_bytes

    guess = from_bytes(words, cp_isolation=_CODE_PAGES, threshold=0.5).best()
    return guess.encoding if guess else "cp1252"


def _is_cyrillic(runs: list[str]) -> bool:
    words = [word for run in runs for word in re.findall(r"\w+|\W", run)]
    return sum(bool(_CYRILLIC_WORD.fullmatch(word)) for word in words) > 0.9 * len(words)


def _is_korean(runs: list[str]) -> bool:
    text = "".join(runs)
    syllables = all("가" <= each <= "힣" for each in text)
    return syllables and 2 * sum(each in _HANGUL for each in text) > len(text)


def _is_hanzi(runs: list[str]) -> bool:
    """GB 2312 keeps its punctuation, and the 3,755 commonest characters, in rows of their own."""
    rows = [each.encode("gb2312", errors="replace")[0] for each in "".join(runs)]
    return sum(0xB0 <= row <= 0xD7 or 0xA1 <= row <= 0xA3 for row in rows) >= 0.75 * len(rows)
