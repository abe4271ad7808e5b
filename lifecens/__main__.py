"""``python -m lifecens``."""

from lifecens._present.command import main

if __name__ == "__main__":
    raise SystemExit(main())
