"""Every use of a name that Panel, its Material UI or HoloViews does not promise to keep.

If one of them vanishes, the page gets slower or a notebook needs the network, but nothing fails.
Those that fill a notebook's outputs are in `notebook.py`, and the browser's are in `hooks.js`.
"""

from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any

import panel as pn
import param
from bokeh.document import Document
from bokeh.settings import settings
from panel.custom import JSComponent

from .frames import COLLECTED

VANISHED = (ImportError, AttributeError, StopIteration, OSError)


class QuickComponent(JSComponent):
    __abstract = True
    _bundle_path = None  # which Panel would look for on disk, for each instance

    @classmethod
    def _render_esm(cls, *_: Any, **__: Any) -> str:
        """Panel would take the indentation out of each instance's script."""
        return str(cls._esm)

    def _update_properties(self, *events: Any, doc: Any) -> dict[str, Any]:
        """Panel would look up the design's stylesheets on disk at every change."""
        return self._process_param_change({event.name: event.new for event in events})

    def put(self, **values: Any) -> None:
        """Like `param.update`, but within a frame it checks nothing and tells only the browser."""
        values = {name: value for name, value in values.items() if value != getattr(self, name)}
        kept = getattr(getattr(self, "_param__private", None), "values", None)
        if COLLECTED.get() is None or kept is None:
            self.param.update(values)
        elif values:
            kept.update(values)
            self._param_change(*(SimpleNamespace(name=n, new=v) for n, v in values.items()))

    def _param_change(self, *events: Any) -> None:
        if (changes := COLLECTED.get()) is None:
            super()._param_change(*events)
        else:
            changes.setdefault(self, {}).update({event.name: event for event in events})


class WatchedComponent(QuickComponent):
    """Panel does not tell when a component is put on a page, and a run must start then.

    This one cannot be done without, so `pyproject.toml` caps Panel's version.
    """

    __abstract = True

    def _server_change(
        self, doc: Any, ref: str, subpath: Any, attr: str, old: Any, new: Any
    ) -> None:
        """Panel would sit on each answer for 50 ms, and call the whole page busy meanwhile."""
        if attr != "painted":
            return super()._server_change(doc, ref, subpath, attr, old, new)
        with param.parameterized.discard_events(self):
            self.painted = new
        return None

    def on_shown(self, root: str, model: Any, comm: Any) -> None:
        """Gets the id of each root that this is put on, its model there, and a notebook's comm."""

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        self.on_shown((root or model).ref["id"], model, comm)
        return model


def quicken_new_pages() -> None:
    """Panel spends half a second on each new page. This changes it for the whole process, and so
    is only for the explorer's own server.
    """
    with suppress(*VANISHED):  # it would inspect the signature of each of 1,500 callbacks
        import_module("bokeh.util.callback_manager")._check_callback = lambda *_, **__: None  # type: ignore[attr-defined]
    with suppress(*VANISHED):  # it would look on disk for the files of every class of component
        resources = import_module("panel.io.resources").Resources
        collect, known = resources.extra_resources, dict[object, list[str]]()

        def remembered(self: Any, found: list[str], kind: str) -> None:
            if (key := (kind, self.mode, pn.state.rel_path, *found)) not in known:
                collect(self, found, kind)
                known[key] = list(found)
            found[:] = known[key]

        resources.extra_resources = remembered
    with suppress(*VANISHED):  # Bokeh would work out and validate a default each time it is read
        descriptor = import_module("bokeh.core.property.descriptors").PropertyDescriptor
        work_out, constants = descriptor._get_default, dict[object, object]()

        def default(self: Any, model: Any, **options: Any) -> Any:
            if options or self.name in (model.themed_values() or ()):
                return work_out(self, model, **options)
            if (key := (type(model), self.name)) in constants:
                return constants[key]
            value = work_out(self, model)
            if isinstance(value, str | float | int | None) and not self.has_unstable_default(model):
                constants[key] = value
            return value

        descriptor._get_default = default
    # Each component would get its own copy of the description of every parameter.
    for name, parameter in pn.viewable.Viewable.param.objects().items():
        parameter.per_instance = name == "name"


def never_busy(page: Any) -> None:
    """Left linked, `busy` flips at every message from the browser and walks the page twice."""
    with suppress(*VANISHED), import_module("panel.util").edit_readonly(page):
        page.busy = False


def answer_early(document: Document) -> None:
    """Until the browser has drawn everything, Panel takes it not to have the page yet, and drops
    the updates that a click or an upload causes. Any word from the browser shows that it has.
    """

    def on_message(_: object) -> None:
        with suppress(*VANISHED):
            pn.state._connected[document] = pn.state._loaded[document] = True

    def on_change(event: Any) -> None:
        if event.setter is not None:  # which is None for the server's own changes
            on_message(event)

    document.on_message("bokeh_event", on_message)
    document.on_change(on_change)


def keep_stylesheets_local(document: Document | None) -> None:
    """A page that loads slowly outlives its session. Panel would style the next from a CDN."""
    with suppress(*VANISHED):
        if (
            document
            and document.session_context
            and settings.resources(default="server") == "server"
        ):
            folder = import_module("panel.io.resources").LOCAL_DIST
            address = f"{pn.state.rel_path}/{folder}" if pn.state.rel_path else folder
            document.template_variables.setdefault("dist_url", address)


def discard_if_left(document: Document | None) -> bool:
    """For a page that was open. The server would wait as long as for one that is still loading."""
    with suppress(*VANISHED):
        session = document.session_context.session  # type: ignore[union-attr]
        if not session.connection_count and not pn.config.reconnect:
            session.request_expiration()
            return True
    return False


def is_on_show(root: str) -> bool:
    """So that a run ends with the last notebook output that shows it."""
    return root in getattr(pn.state, "_views", [root])


def is_drawn_on(layout: Any, wanted: Callable[[str], bool]) -> bool:
    """Whether the layout is on one of the wanted roots. A view that is on none costs nothing."""
    return any(map(wanted, layout._models)) if hasattr(layout, "_models") else True


class HeldComm:
    """Panel drops updates that come before a cell's output is rendered, so they wait here."""

    def __init__(self, comm: Any, on_release: Callable[[], None]) -> None:
        self._holder, self._waiting, self._on_release = comm, list[Any](), on_release
        self.holding = getattr(comm, "_comm", self) is None
        if self.holding:
            comm._comm = self

    def send(self, *message: Any, **options: Any) -> None:
        self._waiting.append((message, options))

    def close(self) -> None:
        self._waiting.clear()

    def release(self) -> None:
        if not self.holding:
            return
        self.holding, self._holder._comm = False, None
        self._holder.init()
        for message, options in self._waiting:
            self._holder._comm.send(*message, **options)
        self.close()
        self._on_release()
