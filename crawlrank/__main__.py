"""`python -m crawlrank`."""

from .cli.main import main

main()
