"""The two ends of a visit: a page that is still being drawn, and a tab that has closed."""

from typing import Any

import panel as pn
from bokeh.document import Document


def answer_early(document: Document) -> None:
    """Until the browser has drawn everything, Panel takes it not to have the page yet, and drops
    the updates that a click or an upload causes. Any word from the browser shows that it has.
    """

    def on_message(_: object) -> None:
        pn.state._connected[document] = pn.state._loaded[document] = True

    def on_change(event: Any) -> None:
        if event.setter is not None:  # which is None for the server's own changes
            on_message(event)

    document.on_message("bokeh_event", on_message)
    document.on_change(on_change)


def discard_if_left(document: Document | None) -> None:
    """For a page that was open. The server would wait as long as for one that is still loading."""
    session = getattr(document and document.session_context, "session", None)
    if session and not session.connection_count and not pn.config.reconnect:
        session.request_expiration()
