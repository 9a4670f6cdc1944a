"""How well the error map finds what was planted, and how fast."""
