"""Any text, and tables of it, as ASCII that LaTeX prints without a package."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Iterable, Sequence

_SYMBOLS = {
    "×": "times", "±": "pm", "·": "cdot", "÷": "div", "‖": "Vert", "≤": "leq", "≥": "geq",
    "≈": "approx", "≠": "neq", "→": "to", "←": "gets", "∞": "infty", "√": "surd", "∈": "in",
    "∑": "Sigma", "∂": "partial", "∇": "nabla", "ℓ": "ell", "†": "dagger", "⊗": "otimes",
}  # fmt: skip
_SPELLINGS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"$\\{name}$" for char, name in _SYMBOLS.items()},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    # After the end of a row, these two would be read as its options.
    **{"[": "{[}", "*": "{*}"},
    **{"−": "$-$", "‐": "-", "–": "--", "—": "---", "°": r"$^\circ$", "⁄": "/"},
    **{"‘": "`", "’": "'", "“": "``", "”": "''"},
    **{"ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}", "ı": r"\i{}"},
    **{"æ": r"\ae{}", "Æ": r"\AE{}", "œ": r"\oe{}", "Œ": r"\OE{}"},
}
_ACCENTS = {
    "\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0304": "=", "\u0306": "u",
    "\u0307": ".", "\u0308": '"', "\u030a": "r", "\u030b": "H", "\u030c": "v", "\u0327": "c",
}  # fmt: skip
# TeX has no command for a Greek letter that looks like a Latin one.
_LOOKALIKES = str.maketrans("ΑΒΕΖΗΙΚΜΝΟΡΤΧΥο", "ABEZHIKMNOPTXYo")
_SCRIPTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
# LaTeX first sets a caption on one line, and stops if that is over 5.7 m long.
_MOST_CAPTION_CHARACTERS = 1500


def _character(char: str) -> str:
    char = char.translate(_LOOKALIKES)
    if char in _SPELLINGS:
        return _SPELLINGS[char]
    # Control codes, marks that have no command, and the modifiers of emoji.
    if unicodedata.category(char) in ("Cc", "Cf", "Mn"):
        return ""
    if char.isascii():
        return char
    # é is e with an accent, and ² is a raised 2. Without its stroke, ∉ would say the opposite.
    if (codes := unicodedata.decomposition(char).split()) and "0338" not in codes:
        parts = _joined(chr(int(code, 16)) for code in codes if not code.startswith("<"))
        return f"{_SCRIPTS[codes[0]]}{{{parts}}}" if codes[0] in _SCRIPTS else parts
    name = unicodedata.name(char, "").lower()
    if "α" <= char.lower() <= "ω":
        letter = name.split()[-1].replace("lamda", "lambda")
        return f"$\\{letter.title() if char.isupper() else letter}$"
    # LaTeX's own fonts lack the rest. A picture has a name that tells what it was.
    is_picture = unicodedata.category(char) == "So"
    return f"{{[}}{name if is_picture else f'U+{ord(char):04X}'}]"


def _joined(chars: Iterable[str]) -> str:
    letters: list[str] = []
    for char in chars:
        if char not in _ACCENTS:
            letters.append(_character(char))
        elif letters and char == "\u0302" and re.fullmatch(r"\$\\\w+\$", letters[-1]):
            letters[-1] = f"$\\hat{{{letters[-1].strip('$')}}}$"
        elif letters and letters[-1].isalpha():
            letters[-1] = f"\\{_ACCENTS[char]}{{{letters[-1]}}}"
    return "".join(letters)


def escaped(text: str) -> str:
    """On one line, and never read as a command."""
    return _joined(unicodedata.normalize("NFC", " ".join(text.split())))


def _shortened(caption: str) -> str:
    """`escaped`, and cut between words, so never inside a command."""
    return textwrap.shorten(
        escaped(caption), _MOST_CAPTION_CHARACTERS, break_long_words=False, break_on_hyphens=False
    )


def _cell(text: str) -> str:
    if re.fullmatch(r"-?[\d.]+( ± [\d.]+)?", text):
        return "${}$".format(text.replace("±", r"\pm"))
    return escaped(re.sub(r"^-(?=\d)", "−", text))


def with_maths(label: str) -> str:
    """Matplotlib's text, in which dollars enclose our own mathematics and ``\\$`` is a dollar."""
    parts = re.split(r"(?<!\\)(\$.+?\$)", label)
    parts[::2] = [
        _joined(unicodedata.normalize("NFC", text.replace(r"\$", "$"))) for text in parts[::2]
    ]
    return "".join(parts)


def tabular(
    blocks: Iterable[Sequence[Sequence[str]]],
    caption: str,
    label: str = "",
    spell: Callable[[str], str] = escaped,
) -> str:
    """A table across a page's columns, with rules around its blocks of rows. `spell` sets names."""
    lines, width = [r"\hline"], 0
    for rows in blocks:
        lines += [" & ".join([spell(name), *map(_cell, rest)]) + r" \\" for name, *rest in rows]
        lines, width = [*lines, r"\hline"], max(width, *map(len, rows))
    return "\n".join(
        [
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{_shortened(caption)}}}" + rf"\label{{tab:{label}}}" * bool(label),
            rf"{{\footnotesize\begin{{tabular}}{{l{'r' * (width - 1)}}}",
            *lines,
            r"\end{tabular}}",
            r"\end{table*}",
            "",
        ]
    )
