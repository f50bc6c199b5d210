"""`polardict estimate`: read the file, build the scene, estimate, and write."""

from argparse import Namespace
from collections import defaultdict
from dataclasses import fields, replace
from typing import Any

import numpy as np

from polardict.base.arrays import decibels, power
from polardict.base.errors import InputError
from polardict.base.own_code import name_of
from polardict.base.progress import counting
from polardict.captures.capture import Capture, parts, position_errors
from polardict.cli import path_results
from polardict.cli.captures import read_capture
from polardict.cli.estimating import estimate_arguments
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.messages import listed, size_text
from polardict.exchange.writers.arrays import Spool, output_kind, require_room, save_arrays

_PICTURE_KINDS = (".png", ".pdf", ".svg")


def _estimated(
    arguments: Namespace, capture: Capture, chosen: dict[str, Any]
) -> tuple[dict[str, Spool], Any, float]:
    """The arrays to save, the first users' result, and the residual's share of Y in dB."""
    stack, path = capture.pilots.file.y, arguments.output
    axis = stack.stored.index("users") if "users" in stack.stored else 0
    saved = defaultdict(lambda: Spool(path), H=Spool(path, axis), residual=Spool(path, axis))
    first, energies = None, np.zeros(2)
    with counting(len(stack), "users") as advance:
        for found, y, residual in parts(capture, cores=arguments.cores, **chosen):
            energies += [power(residual).sum(), power(y).sum(dtype=float)]
            arrays = {"H": stack.restore(found.channel), "residual": stack.restore(residual)}
            if chosen["estimator"] == "paths":
                arrays |= path_results.by_user(found)
            for name, array in arrays.items():
                saved[name].append(array)
            first = first or found
            advance(len(y))
    return dict(saved), first, float(decibels(energies[0] / (energies[1] or 1)))


def _draw(arguments: Namespace, fit: Any, total: int) -> None:
    from polardict.figures.paths import save_picture

    arrays = {one.name: value for one in fields(fit) if np.ndim(value := getattr(fit, one.name))}
    users = (
        {name: value[user] for name, value in arrays.items()} for user in range(len(fit.count))
    )
    save_picture(arguments.plot, [replace(fit, **own) for own in users], total)


def command(arguments: Namespace) -> None:
    (config, capture), notes = read_capture(arguments), arguments.notes
    scene, file = capture.scene, capture.pilots.file
    users, rows, tones = file.y.shape
    require_room(arguments.output, 16 * users * (scene.array.antennas + rows) * tones)
    chosen = estimate_arguments(arguments, config, scene)
    finds_paths = chosen["estimator"] == "paths"
    if arguments.plot and not finds_paths:
        raise InputError("--plot: only --estimator paths finds paths to draw")
    if arguments.plot:
        output_kind(arguments.plot, [arguments.file], _PICTURE_KINDS)
    saved, first, residual_db = _estimated(arguments, capture, chosen)

    axes = ",".join(file.y.stored).replace("measurements", "antennas")
    summary: dict[str, Any] = {"users": users, "axes": axes, "mean_paths": None}
    if file.is_by_tone:
        summary |= {"users": 1, "axes": axes.replace("users", "subcarriers")}
    summary |= {"residual_db": residual_db}
    if finds_paths:
        found_m, stated_m = (np.asarray(saved[n]) for n in ("position", "position_uncertainty_m"))
        summary |= path_results.summary_of(saved) | position_errors(capture, found_m, stated_m)
    if summary["users"] > 1 and (doubtful := summary.get("doubtful_users")):
        some = f"{len(doubtful)} of {users} users ({listed(doubtful)}, counted from 1)"
        share = np.asarray(saved["diffuse_share"])[np.subtract(doubtful, 1)].mean()
        unexplained = f"paths leave {share:.0%} of their channels unexplained"
        notes.add(
            "warning", [f"for {some}, the fit would not predict unseen pilots: {unexplained}"]
        )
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
        _draw(arguments, first, users)

    if arguments.json:
        notes.answer(**summary)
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
