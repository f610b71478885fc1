"""The Gō model of a protein: its structure, force field and kernel."""
