"""What the command says on stderr."""

import re
import sys

from arviz_spin.output.escaping import printable

NAME = "arviz-spin"
# The library's messages name keywords, and the command's name flags.
_IN_FLAGS = {
    r"`var_names(=.*?)?`( or `coords`)?": "--var",
    r"Pass `bounds` that hold for all draws.*": "Give a --bound that holds for all draws.",
    r"`bounds`": "--bound",
    r"`weights=False`": "--no-weights",
    r"`weights=(.+?)`": r"--weights \1",
    r"`log_weights=(.+?)`": r"--log-weights \1",
    r"`log_weights`": "--log-weights",
    r"(--(?:log-)?weights) ['\"]([\w.]+)['\"]": r"\1 \2",
    r"`burn_in=(.+?)`": r"--burn-in \1",
    r"`burn_in`": "--burn-in",
    r"`ref_val`": "--ref-val",
    r"`(weights|rope|prob|circular|encoding|decimal)`": r"--\1",
}


def tell(kind: str, message: str) -> None:
    """Write one line to stderr."""
    for keyword, flag in _IN_FLAGS.items():
        message = re.sub(keyword, flag, message)
    print(f"{NAME}: {kind}: {printable(' '.join(message.split()))}", file=sys.stderr)


def describe(error: Exception) -> str:
    """Word any error for a prompt."""
    if isinstance(error, MemoryError):
        return "out of memory; select fewer variables with --var, or thin the draws."
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    expected = isinstance(error, ValueError | TypeError | OSError | ImportError)
    return str(error) if expected else f"{type(error).__name__}: {error}"
