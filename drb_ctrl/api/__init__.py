"""The public functions. Each composes the folders below, and nothing below calls back."""
