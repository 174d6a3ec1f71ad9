"""``python -m srk_symbolic`` is the ``srk`` command."""

from srk_symbolic._cli import main

if __name__ == "__main__":
    main()
