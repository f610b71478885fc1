"""The subcommands. The engine is imported only once one of them is called."""

from .subcommands import analyze, critical, refine, resume, run

__all__ = ["analyze", "critical", "refine", "resume", "run"]
