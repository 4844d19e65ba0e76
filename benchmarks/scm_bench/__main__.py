"""`python -m scm_bench` is the `scm-env` command."""

from scm_bench.cli import main

if __name__ == "__main__":
    main()
