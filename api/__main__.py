"""`python -m polecraft`."""

from polecraft.cli import main

if __name__ == "__main__":
    main(prog_name="polecraft")
