"""``python -m arviz_spin``."""

from arviz_spin.cli import main

if __name__ == "__main__":
    raise SystemExit(main())
