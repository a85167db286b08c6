"""`python -m ssvep_app` is the `ssvep` command."""

from ssvep_app.cli import main

if __name__ == "__main__":
    main()
