"""Trace a street's channels with Sionna RT, and save them for `channel.model`.

    pip install sionna-rt
    python trace.py --users 100 --rows 8

Without a GPU, Sionna needs a recent LLVM (19 works, 15 does not): set
DRJIT_LIBLLVM_PATH to its libLLVM library.
"""

import argparse
from pathlib import Path

import numpy as np
from sionna import rt

CARRIER_HZ, ANTENNAS, CENTRE_M = 28e9, 64, [-14.0, 0.0, 6.0]
OFFSETS_HZ = np.linspace(-200e6, 200e6, 16)

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--users", type=int, default=100)
parser.add_argument("--rows", type=int, default=1, choices=(1, 2, 4, 8), help="1 is a line")
parser.add_argument("--output", type=Path, default=Path(__file__).with_name("street.npz"))
arguments = parser.parse_args()

scene = rt.load_scene(rt.scene.simple_street_canyon)
scene.frequency = CARRIER_HZ
element = {"pattern": "iso", "polarization": "V"}
scene.tx_array = rt.PlanarArray(
    num_rows=arguments.rows, num_cols=ANTENNAS // arguments.rows, **element
)
scene.rx_array = rt.PlanarArray(num_rows=1, num_cols=1, **element)
base = rt.Transmitter("base", position=CENTRE_M)
scene.add(base)
user = rt.Receiver("user", position=[0.0, 0.0, 1.5])
scene.add(user)

users_m = np.random.default_rng(1).uniform([-12, -6, 1.5], [6, 6, 1.5], (arguments.users, 3))
solver, channels = rt.PathSolver(), []
for position in users_m:
    user.position = position.tolist()
    # A synthetic array would have plane waves, and so no near field.
    paths = solver(scene, max_depth=2, samples_per_src=10_000, synthetic_array=False)
    response = paths.cfr(OFFSETS_HZ, normalize_delays=False, out_type="numpy")
    channels.append(response.reshape(ANTENNAS, len(OFFSETS_HZ)))

# The elements turn with the transmitter, should you give it an orientation or look_at.
offsets_m = np.array(scene.tx_array.rotate(scene.wavelength, base.orientation), float).T
np.savez(
    arguments.output,
    H=channels,
    axes="users,antennas,subcarriers",
    ue_pos=users_m,
    ant_pos=offsets_m + CENTRE_M,
    freqs=CARRIER_HZ + OFFSETS_HZ,
    fc=CARRIER_HZ,
)
print(f"Wrote {arguments.output}: {len(channels)} users")
