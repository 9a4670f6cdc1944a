"""Simulated devices, which see only programs and their noise file."""
