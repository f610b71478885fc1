"""The browser components of the Lessons tab."""

from typing import Any, ClassVar

import param

from ..elements import ASSETS, Element, script


class LessonElement(Element):
    _stylesheets: ClassVar[list[Any]] = [
        *Element._stylesheets,
        (ASSETS / "lessons" / "lessons.css").read_text(encoding="utf-8"),
    ]
    __abstract = True


class Choices(LessonElement):
    """A row of buttons. The browser sends the number of the one that was pressed."""

    label = param.String()
    options = param.List()
    chosen = param.Integer(None, allow_None=True)
    enabled = param.List(None, allow_None=True, doc="Which can be pressed; None for all.")
    _esm = script("choices")


class Prose(LessonElement):
    """`html` is not escaped, so it may only come from the lessons' own files."""

    html = param.String()
    words = param.Dict({}, doc="The definitions that its links to the glossary show, by anchor.")
    _esm = script("words") + script("prose")
