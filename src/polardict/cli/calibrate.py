"""`polardict calibrate`"""

from argparse import Namespace

import numpy as np

from polardict.base.arrays import decibels, power
from polardict.captures.capture import calibrated, survey_size
from polardict.cli.captures import read_capture
from polardict.exchange.formats.stamps import stamp_of
from polardict.exchange.writers.arrays import save_arrays
from polardict.model.gains import extras_of


def command(arguments: Namespace) -> None:
    (_, capture), notes = read_capture(arguments), arguments.notes
    count, total = survey_size(capture, arguments.users, "--users"), len(capture.pilots.file.y)
    if count < total:
        notes.add("note", [f"read the first {count} of {total} users (--users)"], arguments.file)
    gains, check = calibrated(capture, count, arguments.cores)
    positions, is_blind = capture.positions, check.is_blind
    summary = {
        "antennas": len(gains),
        "users": count
        if positions is None
        else int(np.isfinite(positions[:count]).all(axis=1).sum()),
        "blind": is_blind,
        "gain_spread_db": float(decibels(power(gains)).std()),
        "phase_spread_deg": float(np.rad2deg(np.angle(gains).std())),
        "delay_spread_ns": None if gains.delays_s is None else float(1e9 * gains.delays_s.std()),
        "held_out_users": int(check.checked.sum()),
        "held_out_residual_db": check.residual_db if check.checked.any() else None,
        "held_out_noise_db": check.noise_db if check.checked.any() else None,
        "gain_error_db": float(decibels(gains.gain_error_variance)),
        "doubtful": bool(check.doubt),
    }
    stamp = stamp_of(capture.scene, calibration=summary, notes=notes.lines)
    extras = {name: value for name, value in extras_of(gains).items() if value is not None}
    save_arrays(arguments.output, stamp, {"gains": np.asarray(gains)} | extras)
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
    if gains.delays_s is not None:
        print(f"Each has a delay too, and those spread by {summary['delay_spread_ns']:.2g} ns")
    if check.checked.any():
        print(
            f"They predict the pilots of {summary['held_out_users']} users that they were not "
            f"learnt on to {check.residual_db:.1f} dB, where the noise allows "
            f"{check.noise_db:.1f} dB. Their own error is about {summary['gain_error_db']:.1f} dB"
        )
    if not check.doubt and 2 * check.scattered.sum() > check.checked.sum():
        print("What they leave unexplained looks like the echoes of a rich room")
