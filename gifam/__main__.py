"""`python -m gifam` is the `gifam` command."""

import sys

from gifam.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
