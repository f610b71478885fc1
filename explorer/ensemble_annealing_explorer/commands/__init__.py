"""`run`, `resume` and `analyze`. The engine is imported only once one of them is called."""

from .subcommands import analyze, resume, run

__all__ = ["analyze", "resume", "run"]
