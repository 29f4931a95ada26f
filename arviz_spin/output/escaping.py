"""Users' text, written to show as typed: in a terminal, LaTeX, Markdown or a spreadsheet."""

import re
import unicodedata

_SYMBOL_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho varsigma "
    "sigma tau upsilon varphi chi psi omega A B Gamma Delta E Z H Theta I K Lambda M N Xi O Pi P "
    "Sigma T Upsilon Phi X Psi Omega epsilon vartheta phi varrho varpi ell infty leq geq neq approx"
)
_SYMBOLS = dict(
    zip(
        "αβγδεζηθικλμνξοπρςστυφχψωΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩϵϑϕϱϖℓ∞≤≥≠≈",
        _SYMBOL_NAMES.split(),
        strict=True,
    )
)
_ACCENTS = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0307": "dot"}
_SCRIPTS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}
# These need no package, and hold in any font encoding.
_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    '"': r'\texttt{"}',
    "\N{MINUS SIGN}": r"\textminus{}",
    # A Greek letter that looks like a Latin one has no command.
    **{char: rf"$\{name}$" if name[1:] else name for char, name in _SYMBOLS.items()},
}
# Pairs that TeX would join, and starts that the \\ of the row above would take for its arguments.
_NEEDS_BREAK = re.compile(r"(?<=-)(?=-)|(?<=,)(?=,)|^(?= *[\[*])")
# An underscore within a word, and < before a digit, mean nothing and stay readable.
_MARKDOWN = re.compile(r"[\\`*\[|~&$^@]|<(?!\d)|(?<![^\W_])_|_(?![^\W_])")
_FORMULA_STARTS = ("=", "+", "-", "@")


def printable(text: object) -> str:
    """Spell out control characters, by which a label could break a line or steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in str(text))


def for_latex(text: object) -> str:
    """Escape text for LaTeX. Scripts other than Latin and Greek are left to the document."""
    letters: list[str] = []
    for char in printable(text):
        script = _SCRIPTS.get(unicodedata.decomposition(char).partition(" ")[0])
        if char in _ACCENTS and letters:
            letters[-1] = rf"$\{_ACCENTS[char]}{{\mbox{{{letters[-1]}}}}}$"
        elif script:
            letters.append(rf"\{script}{{{for_latex(unicodedata.normalize('NFKC', char))}}}")
        else:
            letters.append(_LATEX.get(char, char))
    return _NEEDS_BREAK.sub("{}", "".join(letters))


def for_markdown(text: object) -> str:
    """Escape text for a cell of a Markdown table."""
    return _MARKDOWN.sub(r"\\\g<0>", printable(text))


def for_spreadsheet(label: str) -> str:
    """Keep a spreadsheet from evaluating a label, by the leading apostrophe that marks text."""
    label = label.replace("\r", " ")
    is_formula = label.lstrip().startswith(_FORMULA_STARTS) or label.startswith("\t")
    return f"'{label}" if is_formula else label
