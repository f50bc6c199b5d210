"""The examples that ship with polardict: a config each, alone or in a folder with its scripts."""

from pathlib import Path

from polardict.base.errors import InputError
from polardict.base.locations import WORKFLOW

EXAMPLES = WORKFLOW / "examples"


def example_configs() -> dict[str, Path]:
    alone = {path.stem: path for path in EXAMPLES.glob("*.yaml")}
    return alone | {path.parent.name: path for path in EXAMPLES.glob("*/config.yaml")}


def example_config(name: str) -> Path:
    configs, plain = example_configs(), Path(name.strip().lower().replace("-", "_")).stem
    if plain not in configs:
        raise InputError(f"--example: no example {name!r}; there are {', '.join(sorted(configs))}")
    return configs[plain]


def companions(config: Path) -> list[Path]:
    return [] if config.parent == EXAMPLES else sorted(config.parent.glob("*.py"))


def require_channels(config: Path, model: object) -> None:
    """An example's file of channels does not ship; its script makes it."""
    path = Path(str(model))
    if path.parent == config.parent and path.suffix == ".npz" and not path.exists():
        name, scripts = path.parent.name, " ".join(p.name for p in companions(config))
        raise InputError(
            f"--example {name}: its channels must be made first; copy it out with "
            f"`polardict init --example {name} {name}`, and run `python {scripts}` there"
        )
