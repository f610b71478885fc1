"""The subcommands. The engine is imported only once one of them is called."""

from .subcommands import analyze, critical, phase_diagram, refine, resume, run

__all__ = ["analyze", "critical", "phase_diagram", "refine", "resume", "run"]
