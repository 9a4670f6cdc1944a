"""Layer samplers, protocols, and designs written out as OpenQASM 3."""
