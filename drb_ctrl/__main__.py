"""`python -m drb_ctrl` is the `drb` command."""

from drb_ctrl.cli import main

if __name__ == "__main__":
    main()
