"""Backends for other makers' control stacks. Each loads its kit only when used."""
