"""Files: stored runs, and the tables, logs and graphs of other programs. Nothing is pickled."""
