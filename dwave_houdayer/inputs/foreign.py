"""Models of other libraries that keep dimod's attribute names, as OpenJij's do."""

from typing import Any

import dimod


def as_dimod(model: Any) -> Any:
    """A dimod copy of such a model; anything else as it is."""
    vartype = getattr(model, "vartype", None)
    if isinstance(model, dimod.BQM | dimod.BinaryPolynomial) or vartype not in (dimod.SPIN, dimod.BINARY):
        return model
    if all(hasattr(model, name) for name in ("linear", "quadratic", "offset")):
        return dimod.BQM(dict(model.linear), dict(model.quadratic), model.offset, vartype)
    if hasattr(model, "get_polynomial"):
        return dimod.BinaryPolynomial(model.get_polynomial(), vartype)
    return model
