"""`python -m gbas`."""

from gbas.cli import main

if __name__ == "__main__":
    main()
