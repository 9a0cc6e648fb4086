"""The exception of the package."""

from __future__ import annotations


class RQMCError(ValueError):
    """A request that is refused, or a run that cannot go on.

    The wording of a message may change between releases, but its code does not.

    Attributes:
        code: One word for the kind of error, as in the program and in Rust.

    Example:
        >>> try:
        ...     rqmc.integrate(np.sin, domain=[(0, 3)], keep=True)
        ... except rqmc.RQMCError as error:
        ...     print(error.code)
        not_applicable
    """

    code: str = "invalid"


def refusal(code: str, message: str) -> RQMCError:
    error = RQMCError(message)
    error.code = code
    return error
