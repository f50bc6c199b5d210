"""`polardict calibrate`"""

from argparse import Namespace

import numpy as np

from polardict.base.arrays import decibels, power
from polardict.base.errors import InputError, require_count
from polardict.cli.captures import capture_of
from polardict.estimation.calibration import calibrate
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.messages import about
from polardict.exchange.writers.arrays import save_arrays

# Each round of a blind search fits every user's paths, and more users than this add little.
_BLIND_USERS = 64


def command(arguments: Namespace) -> None:
    capture, notes = capture_of(arguments), arguments.notes
    total, is_blind = len(capture.file.y), capture.users_m is None
    if capture.file.is_by_tone:
        raise InputError(f"{arguments.file}: calibrate needs one combiner for all subcarriers")
    count = min(next(capture.blocks()).stop, _BLIND_USERS if is_blind else total)
    if arguments.users is not None:
        count = min(require_count("--users", arguments.users), total)
    if count < total:
        notes.add("note", [f"read the first {count} of {total} users (--users)"], arguments.file)
    chunk = capture.chunk(slice(0, count))
    y, A = capture.mended(chunk)
    # Tones are the band's, and so must be alive for all users. Rows are each user's own.
    tones, rows = chunk.live.max(axis=1).min(axis=0), chunk.live.max(axis=2)
    if not rows.all():
        A = A * rows[..., None]
    positions = None if capture.users_m is None else capture.users_m[:count]
    with about(arguments.file):
        if not tones.any():
            raise InputError("no tone is alive for all users")
        scene, y = chunk.scene.on_tones(tones), np.nan_to_num(y[..., tones])
        gains = calibrate(scene, y, A, chunk.variances, positions, cores=arguments.cores)

    summary = {
        "antennas": len(gains),
        "users": count,
        "blind": is_blind,
        "gain_spread_db": float(decibels(power(gains)).std()),
        "phase_spread_deg": float(np.rad2deg(np.angle(gains).std())),
    }
    stamp = stamp_of(capture.scene, calibration=summary, notes=notes.lines)
    save_arrays(arguments.output, stamp, {"gains": gains})
    if arguments.json:
        notes.print_json(**summary)
    else:
        print(
            f"Wrote {arguments.output}: {len(gains)} gains from {count} user{'s' * (count > 1)}, "
            f"{'blindly' if is_blind else 'at known positions'}; they spread by "
            f"{summary['gain_spread_db']:.2f} dB and {summary['phase_spread_deg']:.0f}°. "
            "Apply them with array.gains_file"
        )
