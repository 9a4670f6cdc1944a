"""Each module here has a typer `app`, whose commands `drb` picks up.

They import the library inside their functions, so that `drb --help` stays quick.
"""
