"""`python -m app` is `sfr`."""

from app.cli import main

if __name__ == "__main__":
    main(prog_name="sfr")
