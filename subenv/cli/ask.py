"""`subenv ask`: serve a web page that finds a user's item by asking."""

import threading
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from .._utils.checks import one_of
from .._utils.errors import InputError
from .data import read
from .poll import HostOption, PortOption
from .terminal import say, say_note

if TYPE_CHECKING:
    from ..serving.finder.finder import Finder


def ask(
    data: Annotated[
        str | None, Argument(help="A table of items, or ratings. Synthetic films by default.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        Option("--set", metavar="KEY=VALUE", help="An option of the Finder, as in choices=4."),
    ] = None,
    title: Annotated[str, Option(metavar="TEXT", help="The page's heading.")] = "Find your item",
    host: HostOption = "127.0.0.1",
    port: PortOption = 8765,
) -> None:
    """Serve a web page that finds the item a user has in mind, by asking."""
    try:
        from ..web.finder_page import application
        from ..web.server import listen
    except ImportError:
        raise InputError('the page needs the extra "poll": pip install flask waitress') from None

    finder, source = finder_from(data, changes or [])
    link, server = listen(application(finder, title, source), host, port)
    say(f"Open this link. Ctrl-C stops.\n{link}")
    threading.Thread(target=_compile, args=[finder], daemon=True).start()
    server.run()


def _compile(finder: "Finder") -> None:
    """Play a few turns, so that the kernels are ready before the first user needs them."""
    answers: list[Any] = []
    for _ in range(4):
        step = finder.next(answers)
        if step is not None:
            answers.append(step.answer(0 if step.column else "none"))


def finder_from(data: str | None, changes: list[str]) -> tuple["Finder", str]:
    """Return a `Finder` with the options of `--set`, and its data's source, which it prints."""
    from ..data.loading import load_or_synthetic
    from ..envs.interactive.popularity import stated_counts
    from ..experiment.overrides import parse_change
    from ..serving.finder.finder import Finder

    reading = [text for text in changes if text.startswith("data.")]
    if reading and data is None:
        raise InputError(f"--set {reading[0]} says how to read a file, but none is given")
    options: dict[str, Any] = {}
    wording = {}
    for key, value in (parse_change(text) for text in changes if text not in reading):
        name = key.removeprefix("env.")
        if name.startswith("wording."):
            wording[name.removeprefix("wording.")] = value
        elif name == "ask" and not isinstance(value, list):
            options[name] = [part.strip() for part in str(value).strip("[]").split(",")]
        else:
            options[one_of("option", name, Finder.__init__.__kwdefaults__ or ())] = value
    if wording and isinstance(options.setdefault("wording", {}), dict):
        options["wording"] |= wording
    catalogue = load_or_synthetic(None, 0) if data is None else read(data, reading)
    finder = Finder(catalogue, **options)
    say(f"Data: {catalogue.source}")
    for note in finder.task.notes:
        say_note(note)
    is_uniform = "prior" not in options and catalogue.ratings is None
    if is_uniform and stated_counts(catalogue) is not None:
        say_note("Well-known items are found sooner with --set prior=popular")
    return finder, catalogue.source
