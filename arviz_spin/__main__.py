"""``python -m arviz_spin``."""

import sys

from arviz_spin.cli import main

if __name__ == "__main__":
    sys.exit(main())
