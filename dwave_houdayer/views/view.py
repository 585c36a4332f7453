"""One form of a model, and the way between its states and the model's."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Generic, TypeVar

from ..core.jit import Array
from ..level.part import Part

Form = TypeVar("Form")
Shared = TypeVar("Shared")


def same(states: Array) -> Array:
    """The way to and from a view that is over the model's own bits."""
    return states


@dataclass(eq=False)
class View(Generic[Form]):
    """A model as `Terms` over spins, as a `Program`, or as a `SiteForm`.

    Attributes:
        name: For the log.
        form: What a stage works on.
        exact: Whether the form has all of the model's feasible states and no others, each at the model's
            energy less `shift`. Only then do its bounds and proofs hold for the model.
        rounding: Energies of the form that are this close may be equal.
        project: From the model's packed states to the form's: values for a program, else packed states.
        lift: The way back. It sets what the form leaves out, such as slack.
        certify: Where the view is a guess: whether all ground states are in it after all, given its
            lowest states, if they are all known, and their energy in the form.
    """

    name: str
    form: Form
    exact: bool
    shift: float = 0.0
    rounding: float = 0.0
    project: Callable[[Array], Array] = same
    lift: Callable[[Array], Array] = same
    certify: Callable[[Part | None, float], bool] | None = None
    _shared: dict[Any, Any] = field(default_factory=dict, init=False, repr=False)
    _lock: threading.RLock = field(default_factory=threading.RLock, init=False, repr=False)

    def shared(self, key: Any, make: Callable[[], Shared]) -> Shared:
        """What `make` returns, made once for all the stages and threads that ask under this key."""
        with self._lock:
            if key not in self._shared:
                self._shared[key] = make()
            return self._shared[key]  # type: ignore[no-any-return]
