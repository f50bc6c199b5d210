"""`polardict estimate`: read the file, build the scene, estimate, and write."""

from argparse import Namespace
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np

from polardict.base.arrays import apply, decibels, power
from polardict.base.errors import InputError
from polardict.base.own_code import name_of
from polardict.base.progress import counting
from polardict.cli import path_results
from polardict.cli.captures import Capture, capture_of
from polardict.cli.estimating import estimate_arguments
from polardict.estimation.estimate import estimate
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.messages import listed, size_text
from polardict.exchange.writers.arrays import Spool, output_kind, require_room, save_arrays
from polardict.model.conventions import mended

_PICTURE_KINDS = (".png", ".pdf", ".svg")


def _counted(chunks: list[slice]) -> Iterator[slice]:
    """With a progress bar, if there are several. One alone has the estimator's."""
    with counting(chunks[-1].stop, "users", len(chunks) > 1) as advance:
        for users in chunks:
            yield users
            advance(users.stop - users.start)


def _estimated(capture: Capture, chosen: dict[str, Any]) -> tuple[dict[str, Spool], Any, float]:
    """The arrays to save, the first chunk's result, and the residual's share of Y in dB."""
    stack, folder = capture.file.y, capture.arguments.output.parent
    axis = stack.stored.index("users") if "users" in stack.stored else 0
    saved = defaultdict(lambda: Spool(folder), H=Spool(folder, axis), residual=Spool(folder, axis))
    first, energies = None, np.zeros(2)
    for users in _counted(list(capture.blocks())):
        chunk = capture.chunk(users)
        y, A = capture.mended(chunk)
        found = estimate(
            chunk.scene,
            y,
            A,
            noise_variance=chunk.variances,
            progress=users == slice(0, len(stack)),
            # The capture has had the diagnosis of paths, with its config's conventions.
            diagnose=first is None and chosen["estimator"] != "paths",
            **chosen,
        )
        channels = mended(
            found.channel.astype(complex, copy=False),
            chunk.scene.array,
            capture.convention,
            back=True,
        )
        y = np.where(chunk.live, stack[users], 0)
        residual = (y - apply(capture.file.combiner[users], channels)) * chunk.live
        energies += [power(residual).sum(), power(y).sum(dtype=float)]
        arrays = {"H": stack.restore(channels), "residual": stack.restore(residual)}
        if chosen["estimator"] == "paths":
            arrays |= path_results.by_user(found, capture)
        for name, array in arrays.items():
            saved[name].append(array)
        first = first or found
    return dict(saved), first, float(decibels(energies[0] / (energies[1] or 1)))


def _draw(arguments: Namespace, fit: Any) -> None:
    from polardict.figures.paths import save_picture

    arrays = {one.name: value for one in fields(fit) if np.ndim(value := getattr(fit, one.name))}
    users = (
        {name: value[user] for name, value in arrays.items()} for user in range(len(fit.count))
    )
    save_picture(arguments.plot, [replace(fit, **own) for own in users])


def command(arguments: Namespace) -> None:
    capture, notes = capture_of(arguments), arguments.notes
    scene, file, (users, rows, tones) = capture.scene, capture.file, capture.file.y.shape
    require_room(arguments.output, 16 * users * (scene.array.antennas + rows) * tones)
    chosen = estimate_arguments(arguments, capture.config, scene)
    finds_paths = chosen["estimator"] == "paths"
    if arguments.plot and not finds_paths:
        raise InputError("--plot: only --estimator paths finds paths to draw")
    if arguments.plot:
        output_kind(arguments.plot, [arguments.file], _PICTURE_KINDS)
    if finds_paths:
        capture = replace(capture, scene=path_results.unassuming(capture))
    capture.diagnose()
    saved, first, residual_db = _estimated(capture, chosen)

    axes = ",".join(file.y.stored).replace("measurements", "antennas")
    summary: dict[str, Any] = {"users": users, "axes": axes, "mean_paths": None}
    if file.is_by_tone:
        summary |= {"users": 1, "axes": axes.replace("users", "subcarriers")}
    summary |= {"residual_db": residual_db} | (
        path_results.summary_of(saved) if finds_paths else {}
    )
    if summary["users"] > 1 and (doubtful := summary.get("doubtful_users")):
        some = f"{len(doubtful)} of {users} users ({listed(doubtful)}, counted from 1)"
        notes.add("warning", [f"for {some}, the fit would not predict unseen pilots"])
    arrays: dict[str, Any] = saved | {
        "axes": summary["axes"],
        "frequencies_hz": scene.frequencies_hz,
    }
    if users == 1:  # One user's results have no axis of users.
        arrays |= {
            name: np.asarray(saved[name])[0] for name in saved if name not in ("H", "residual")
        }
    stamp = stamp_of(scene, estimator=name_of(chosen["estimator"]), notes=notes.lines)
    save_arrays(arguments.output, stamp, arrays)
    if arguments.plot:
        _draw(arguments, first)

    if arguments.json:
        notes.print_json(**summary)
        return
    told = [
        f"H {size_text(saved['H'].shape)} ({summary['axes']})",
        f"residual {residual_db:.1f} dB of Y",
    ]
    if finds_paths:
        paths = f"{summary['mean_paths']:.3g} path{'s' * (summary['mean_paths'] != 1)}"
        told.insert(1, paths + " a user" * (summary["users"] > 1))
        told.append(f"expected NMSE {summary['expected_nmse_db']:.1f} dB")
    print(f"Wrote {arguments.output}: {', '.join(told)}")
    for line in path_results.lines_on(arrays, summary, capture) if finds_paths else ():
        print(line)
