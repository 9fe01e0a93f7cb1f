"""`python -m nextfreq_cli`."""

from nextfreq_cli.main import main

if __name__ == "__main__":
    main()
