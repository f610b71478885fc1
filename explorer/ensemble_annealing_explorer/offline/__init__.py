"""Lessons that play with no server, recorded from the boards of the live page."""
