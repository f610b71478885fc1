"""Running a method in the caller's own thread, with a progress bar and Ctrl-C."""

import warnings
from typing import Any

from ..run import Run
from .runner import carry_on

QUIET_SECONDS = 2.0


def run_to_end(method: Any, progress: bool | None) -> Run:
    """Iterate a method such as an `Annealer`, and return its result."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")  # a notebook without ipywidgets
        from tqdm.auto import tqdm

    bar = tqdm(
        total=1.0,
        desc=str(method.model).partition(":")[0][:50],
        bar_format="{desc}: {percentage:3.0f}%|{bar}| {elapsed}{postfix}",
        delay=QUIET_SECONDS if progress is None else 0,
        disable=progress is not None and not progress,
        leave=bool(progress),
        miniters=0,
    )

    def show() -> None:
        if latest := getattr(method, "round", None):  # an annealer's tempering has no events
            bar.set_postfix_str(str(latest), refresh=False)
        bar.update(0)

    method.between_slices(show)
    try:
        with bar:
            for event in method:
                bar.set_postfix_str(str(event), refresh=False)
                bar.update(max(event.progress - bar.n, 0))
    except KeyboardInterrupt:
        if not method.begun:
            raise
        method.end("interrupted")
    except Exception as error:
        if method.begun:
            method.end("failed")
            error.run = method.result(quiet=True)  # type: ignore[attr-defined]
            error.add_note("The run so far is this exception's `run` attribute.")
        raise
    finally:  # `show` holds the method, whose samples would then wait for the garbage collector
        method.between_slices(carry_on)
    return method.result()
