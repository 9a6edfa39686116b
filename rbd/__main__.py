"""`python -m rbd`."""

from rbd.cli import main

if __name__ == "__main__":
    main()
