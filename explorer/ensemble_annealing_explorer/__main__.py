"""`python -m ensemble_annealing_explorer` is the `ensemble-annealing` command."""

from .cli import main

if __name__ == "__main__":
    main()
