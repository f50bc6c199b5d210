"""The channel models that a config can name. A new model is one file and one line here."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ChannelModel:
    # function(scene, positions, rng, **settings) -> Paths
    target: str
    # The config keys that it depends on. Each arrives under its last name.
    settings: tuple[str, ...] = ()
    # What estimators may rely on; see `needs` and `assumes` in their registry.
    offers: tuple[str, ...] = ("path loss", "true paths")


_HOME = "polardict.propagation"
_RICE = ("channel.rice_factor_db", "channel.scatterers")
_CLUSTERS = (
    "channel.clusters",
    "channel.rays",
    "channel.angle_spread_deg",
    "channel.range_spread_m",
)

CHANNEL_MODELS = {
    "line_of_sight": ChannelModel(
        f"{_HOME}.line_of_sight:draw", (), ("one path", "path loss", "true paths")
    ),
    "rician": ChannelModel(f"{_HOME}.rician:draw", _RICE),
    "multipath": ChannelModel(f"{_HOME}.multipath:draw", ("channel.paths",)),
    "clustered": ChannelModel(f"{_HOME}.clustered:draw", _CLUSTERS),
    "hybrid_field": ChannelModel(f"{_HOME}.hybrid_field:draw", ("channel.paths",)),
    "reflections": ChannelModel(f"{_HOME}.reflections:draw", ("channel.scatterers",)),
}

# For a user's function and for recorded channels. Their targets take those, and return a `Draw`.
# Whether a function gives its paths shows only when it runs.
OWN_CHANNEL = ChannelModel(f"{_HOME}.own:source", ("channel.args",))
RECORDED = ChannelModel(f"{_HOME}.recorded:Recorded", offers=("path loss",))

# A name with such an ending is a file of recorded channels.
CHANNEL_FILE_KINDS = (".npz", ".npy", ".mat", ".h5", ".hdf5")
