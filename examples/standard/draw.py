"""Draw channels of 3GPP TR 38.901 with Sionna, and save them for `channel.model`.

    pip install sionna-no-rt
    python draw.py --scenario street --rows 1

The base station has 128 ports at 7 GHz, with the standard's element pattern. The standard's
waves are plane, and its beams do not split.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from sionna.phy import channel, config
from sionna.phy.channel import tr38901

CARRIER_HZ, PORTS = 7e9, 128
OFFSETS_HZ = 625e3 * (np.arange(32) - 15.5)

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("--scenario", choices=("street", "office"), default="street", help="UMi, InH")
parser.add_argument("--direct", action="store_true", help="with a line of sight")
parser.add_argument("--rows", type=int, default=1, choices=(1, 2, 4, 8), help="1 is a line")
parser.add_argument("--dual", action="store_true", help="two polarisations in each place")
parser.add_argument("--users", type=int, default=400)
parser.add_argument("--seed", type=int, default=1)
parser.add_argument("--output", type=Path, default=Path(__file__).with_name("standard.npz"))
arguments = parser.parse_args()

is_indoor, config.seed = arguments.scenario == "office", arguments.seed
polarisation = ("dual", "cross") if arguments.dual else ("single", "V")
columns = PORTS // arguments.rows // (1 + arguments.dual)
station = tr38901.PanelArray(arguments.rows, columns, *polarisation, "38.901", CARRIER_HZ)
shared = {
    "carrier_frequency": CARRIER_HZ,
    "ut_array": tr38901.PanelArray(1, 1, "single", "V", "omni", CARRIER_HZ),
    "bs_array": station,
    "direction": "uplink",
}
model = tr38901.InH(**shared) if is_indoor else tr38901.UMi(o2i_model="low", **shared)

mast_m, ring_m = ([0, 0, 3], (5, 30)) if is_indoor else ([0, 0, 10], (15, 100))
rng = np.random.default_rng(arguments.seed)
ground_m = rng.uniform(*ring_m, arguments.users) * np.exp(1j * rng.uniform(-1, 1, arguments.users))
users_m = np.column_stack([ground_m.real, ground_m.imag, np.full(arguments.users, 1.5)])

# One user at a time, which keeps the memory small and their channels independent.
at_rest, channels = torch.zeros(1, 1, 3), []
for position in users_m:
    model.set_topology(
        ut_loc=at_rest + torch.tensor(position, dtype=torch.float32),
        bs_loc=at_rest + torch.tensor(mast_m),
        ut_orientations=at_rest,
        bs_orientations=at_rest,
        ut_velocities=at_rest,
        in_state=torch.tensor([[is_indoor]]),
        los=arguments.direct,
    )
    rays = model(num_time_samples=1, sampling_frequency=1.0)
    response = channel.cir_to_ofdm_channel(torch.tensor(OFFSETS_HZ, dtype=torch.float32), *rays)
    channels.append(response.numpy().reshape(PORTS, len(OFFSETS_HZ)))

np.savez(
    arguments.output,
    H=channels,
    axes="users,antennas,subcarriers",
    ue_pos=users_m,
    ant_pos=station.ant_pos.numpy().astype(float) + mast_m,
    freqs=CARRIER_HZ + OFFSETS_HZ,
    fc=CARRIER_HZ,
)
print(f"Wrote {arguments.output}: {len(channels)} users")
