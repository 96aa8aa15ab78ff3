"""What a subclass may still claim about the methods that it inherits."""

from collections.abc import Iterable


def is_outdated(cls: type, claim: str, methods: Iterable[str]) -> bool:
    """Return whether the class or a mixin overrides any of the methods after the claim on them."""
    names = {claim, *methods}
    return claim not in next(vars(base) for base in cls.__mro__ if vars(base).keys() & names)
