"""Fortran's namelists, such as `&cntrl ntt=3, temp0=300. /`, where they stand within other text.

f90nml needs a file of whole namelists. AMBER's copy of its input has a free title, and may cut a
line in the middle of a string.
"""

import re
from dataclasses import dataclass, field

_TOKEN = re.compile(
    r"""(?P<comment>!.*) | (?P<end>/|[&$]end\b) | [&$](?P<group>\w+)
    | (?P<key>[a-z]\w*) \s* (?:\([^()]*\))? \s*=
    | (?P<value>'[^']*'? | "[^"]*"? | [^\s,/!'"&$=]+)""",
    re.VERBOSE,
)


@dataclass
class Namelists:
    """Takes line after line. All is in small letters, and an array keeps its first value."""

    names: tuple[str, ...]  # of the groups to look for
    _open: dict[str, str] | None = None
    _key: str = ""
    groups: list[tuple[str, dict[str, str]]] = field(default_factory=list)

    def take(self, line: str) -> bool:
        """Whether the line is part of a namelist."""
        line = line[:2000].strip().lower()
        if line.startswith("-----"):  # the copy of the input has ended, whatever it lacks
            self._open = None
        if self._open is None and not line.startswith(("&", "$")):
            return False
        for token in _TOKEN.finditer(line):
            if token["group"] in self.names:
                self._open, self._key = {}, ""
                self.groups.append((token["group"], self._open))
            elif token["end"] or token["group"]:
                self._open = None
            elif token["key"]:
                self._key = token["key"]
            elif token["value"] and self._key and self._open is not None:
                self._open[self._key], self._key = token["value"].strip("'\" "), ""
        return True
