"""Our intervals inside ArviZ's own functions.

`switches` holds the public functions. They turn on the `Hooks` of one generation, `arviz_0` or
`arviz_1`, which have two layers. `wrappers` around ArviZ's public functions note our keywords
(`settings`) and where the draws come from (`origin`) in a `Call`. ArviZ then converts, selects and
formats as it always does, and a hook at the bottom asks `intervals` for the numbers.
"""

from arviz_spin.plugin.switches import register, unregister, use

__all__ = ["register", "unregister", "use"]
