"""`rainstream push`: its options and its output. The package `sending` does the work."""

import signal
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rainstream.cli.damage import Curve, Life, rating_fields
from rainstream.cli.inputs import Outcome, expand_files
from rainstream.cli.options import Classing, Correction, Files, Json, Reading, Server, grouped, refuse_given
from rainstream.cli.output import complain, hide_progress, note, plain, print_json, progress, report
from rainstream.cli.remote_rating import checked
from rainstream.cli.sending.options import Pushing, Scaling
from rainstream.cli.times import seconds
from rainstream.cli.wording import flag
from rainstream.errors import ServiceError

if TYPE_CHECKING:
    from rainstream.cli.sending.sender import Sender


@grouped
def push(
    files: Files,
    pushing: Pushing,
    scaling: Scaling,
    classing: Classing,
    curve: Curve,
    life: Life,
    correction: Correction,
    server: Server,
    reading: Reading,
    window: Annotated[
        float | None,
        Option(parser=seconds, metavar="TIME", help="Keep a count for each such stretch, such as 10min."),
    ] = None,
    watch: Annotated[bool, Option("--watch", help="Go on sending new files and new rows.")] = False,
    settle: Annotated[
        float, Option(min=0, max=86_400, help="With --watch, a file is whole after so many seconds of rest.")
    ] = 2.0,
    json: Json = False,
) -> None:
    """Send the loads in files to the service. Each file becomes a run, and missing channels are made.

    A file counts once however often it is sent. A broken push goes on where it stopped, and of a file that
    has grown only the new rows count. A new channel has an automatic grid, unless --lower and --upper are
    given. A pipe is sent as it arrives if those or --stream are given; then only the same --stream makes a
    second push count nothing.
    """
    from rainstream.cli.sending.sender import Sender
    from rainstream.cli.sending.targets import Targets

    found = files if watch else expand_files(files)
    for name in ("stream", "name", "start_time") if watch or len(found) > 1 else ():
        if getattr(pushing, name) is not None:
            raise ValueError(f"{flag(name)} is for one file, without --watch")
    rating = _rating(curve, life, correction)
    with server.client() as client:
        sender = Sender(client, reading, pushing, Targets(client, classing, scaling, window, rating))
        if watch:
            return _watch(files, sender, settle, json)
        outcome = _each(found, sender)
    columns = [*["file"] * (len(found) > 1), "id", "name", "samples", "new"]
    columns += ["clipped"] * any(item["clipped"] for item in outcome.all)
    if json or outcome.all:
        report(outcome.all, [*columns, "stream"], json)
    return outcome.check()


def _rating(curve: Curve, life: Life, correction: Correction) -> dict[str, Any] | None:
    """The body for a channel's curve. It is checked here, so that no channel is made for a wrong one."""
    if not curve.fields():
        for group in (life, correction):
            refuse_given(group, "needs a curve, such as --curve EN1993-1-9:2005/71")
        return None
    return checked(rating_fields(curve, correction, **asdict(life))).model_dump(mode="json")


def _each(files: list[str], sender: "Sender") -> Outcome[dict[str, Any]]:
    """In order, which is the order of the runs. A bad file is reported, and the rest go on."""
    if len(files) == 1:
        return Outcome({files[0]: sender.push(files[0])}, [])
    outcome: Outcome[dict[str, Any]] = Outcome({}, [])
    with progress(f"Sending {len(files)} files") as show:
        for done, file in enumerate(files, 1):
            try:
                outcome.items[file] = sender.push(file)
            except (ServiceError, ValueError, OSError) as error:
                if isinstance(error, ServiceError) and (error.temporary or error.status in (401, 403)):
                    raise
                outcome.failed.append(file)
                complain(str(error) if str(error).startswith(file) else f"{file}: {error}")
            show(done / len(files))
    return outcome


def _watch(roots: list[str], sender: "Sender", settle: float, json: bool) -> None:
    from rainstream.cli.sending.watch import Watch

    def show(items: list[dict[str, Any]]) -> None:
        if json:
            return print_json(items)
        new, samples = (max(item[name] for item in items) for name in ("new", "samples"))
        return print(plain(f"{items[0]['file']}: {new:,} new rows, {samples:,} in all"), flush=True)

    for root in roots:
        if not Path(root).is_dir() and not Path(root).is_file():
            raise ValueError(f"--watch needs folders or files, and {root} is neither")
    hide_progress()
    note(f"watching {', '.join(roots)}; Ctrl-C ends it")
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        Watch(roots, sender, settle, show).run()
    except KeyboardInterrupt:
        pass  # The service knows where each file stands.
    finally:
        signal.signal(signal.SIGTERM, before)
