"""What a saved result holds in place of a user's own response."""

from dataclasses import dataclass
from typing import NoReturn

from goldfish.analysis.shell import Shell
from goldfish.design.responses.algebra import Quantity
from goldfish.errors import ModelError


@dataclass(frozen=True, repr=False)
class UnsavedResponse(Quantity):
    """Stands for a response that is a user's function or class."""

    text: str

    def measure(self, shell: Shell) -> NoReturn:
        raise ModelError(
            f"The response {self.text} is your own code, which a saved result does not hold. "
            "State it again."
        )

    def __repr__(self) -> str:
        return self.text
