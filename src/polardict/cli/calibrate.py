"""`polardict calibrate`"""

from argparse import Namespace

import numpy as np

from polardict.base.arrays import decibels, power
from polardict.base.errors import InputError, require_count
from polardict.cli.captures import capture_of
from polardict.estimation.calibration import checked_gains
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.messages import about
from polardict.exchange.writers.arrays import save_arrays
from polardict.model.gains import errors_of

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
        gains, check = checked_gains(scene, y, A, chunk.variances, positions, arguments.cores)

    summary = {
        "antennas": len(gains),
        "users": count if positions is None else int(np.isfinite(positions).all(axis=1).sum()),
        "blind": is_blind,
        "gain_spread_db": float(decibels(power(gains)).std()),
        "phase_spread_deg": float(np.rad2deg(np.angle(gains).std())),
        "held_out_users": int(check.checked.sum()),
        "held_out_residual_db": check.residual_db if check.checked.any() else None,
        "held_out_noise_db": check.noise_db if check.checked.any() else None,
        "gain_error_db": float(decibels(gains.gain_error_variance)),
        "doubtful": bool(check.doubt),
    }
    stamp = stamp_of(capture.scene, calibration=summary, notes=notes.lines)
    save_arrays(arguments.output, stamp, {"gains": np.asarray(gains)} | errors_of(gains))
    if arguments.json:
        notes.answer(**summary)
        return
    users = f"{summary['users']} user{'s' * (summary['users'] != 1)}"
    print(
        f"Wrote {arguments.output}: {len(gains)} gains from {users}, "
        f"{'blindly' if is_blind else 'at known positions'}; they spread by "
        f"{summary['gain_spread_db']:.2f} dB and {summary['phase_spread_deg']:.0f}°. "
        "Apply them with array.gains_file"
    )
    if check.checked.any():
        print(
            f"They predict the pilots of {summary['held_out_users']} users that they were not "
            f"learnt on to {check.residual_db:.1f} dB, where the noise allows "
            f"{check.noise_db:.1f} dB. Their own error is about {summary['gain_error_db']:.1f} dB"
        )
    if not check.doubt and 2 * check.scattered.sum() > check.checked.sum():
        print("What they leave unexplained looks like the echoes of a rich room")
