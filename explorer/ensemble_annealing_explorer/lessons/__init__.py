"""The lessons: what each one runs and shows, and its text."""
