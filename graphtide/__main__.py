"""`python -m graphtide` is the `graphtide` command."""

from flows.cli import main

if __name__ == "__main__":
    main()
