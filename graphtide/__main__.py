"""`python -m graphtide` is the `graphtide` command."""

from graphtide.flows.cli.main import main

if __name__ == "__main__":
    main()
