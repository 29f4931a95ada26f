"""Our intervals inside ArviZ's own functions.

`switches` holds the public functions. They turn on the `Installation` of one generation, `arviz_0`
or `arviz_1`. Each has two layers. Wrappers around ArviZ's public functions take our keywords and
note where the draws come from, in a `Call`. ArviZ then converts, selects and formats as it always
does, and a hook at the bottom asks that `Call` for the intervals.
"""

from arviz_spin.plugin.switches import register, unregister, use

__all__ = ["register", "unregister", "use"]
