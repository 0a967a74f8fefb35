"""`python -m adi_addin`, for when the `adi` command is not on the path."""

from adi_addin.cli import main

main()
