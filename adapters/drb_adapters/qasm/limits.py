"""How large a program may be."""

from dataclasses import dataclass

from drb_schemas.errors import InputError
from drb_schemas.wire import DEFAULT_CHARACTERS, DEFAULT_NESTING, DEFAULT_STATEMENTS

MAX_REGISTER = 100_000
"""Hardware indices lie below this, so no register needs to be larger."""


@dataclass(frozen=True, kw_only=True)
class ProgramLimits:
    """Limits on one program. The `general_` ones bind programs outside the flat subset."""

    characters: int = DEFAULT_CHARACTERS
    statements: int = DEFAULT_STATEMENTS
    """Lines of text, and also statements once loops are unrolled."""
    distinct_statements: int = 100_000
    """Different statements, where a defined gate counts as the gates it expands to."""
    gate_statements: int = 1_000
    """Standard gates that one gate definition expands to."""
    nesting: int = DEFAULT_NESTING
    """Brackets inside brackets, and gates defined by gates."""
    general_characters: int = 200_000
    general_statements: int = 2_500
    general_seconds: float = 30.0
    general_memory_bytes: int = 500_000_000
    """What the parser's process may take, beyond what it needs to start."""


def at_most(limit: int, count: int, what: str) -> None:
    """Refuse a count that is past its limit."""
    if count > limit:
        raise InputError(f"more than the limit of {limit:,} {what}. Make it smaller.")


def check_definition(limits: ProgramLimits, size: int, depth: int) -> None:
    """Refuse a gate that expands to `size` standard gates through `depth` definitions."""
    at_most(limits.gate_statements, size, "gates in one definition, once it is expanded")
    at_most(limits.nesting, depth, "levels of nesting in gate definitions")
