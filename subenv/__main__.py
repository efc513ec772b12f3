"""`python -m subenv` is the `subenv` command."""

from .cli import main

if __name__ == "__main__":
    main()
