"""`python -m extgrid` is the `extgrid` command."""

import sys

from extgrid.commands import main

if __name__ == "__main__":
    sys.exit(main())
