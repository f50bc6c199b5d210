"""What is done with a file of pilots: estimating channels and positions, and calibrating."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from polardict.base.arrays import Complex, Real, apply
from polardict.base.errors import AssumptionWarning, InputError, about, require_count
from polardict.base.own_code import Function
from polardict.base.parallel import same_workers
from polardict.captures.measured import MeasuredPilots
from polardict.estimation.calibration.held_out import Check
from polardict.estimation.calibration.learning import checked_gains
from polardict.estimation.calling.choice import Choice
from polardict.estimation.calling.users import Estimation
from polardict.estimation.diagnosis.advice import advise
from polardict.estimation.diagnosis.positions import against_known
from polardict.estimation.interface import joined
from polardict.estimation.path_fit import PathFit
from polardict.estimation.positions.priors import unassuming, with_mirror_images
from polardict.model.array import LinearArray
from polardict.model.conventions import mended
from polardict.model.gains import Gains
from polardict.model.regions import Sector, Site
from polardict.model.scenario import Scenario
from polardict.model.world import Frame

# Saving fewer users at a time would spend more on the files' headers than on their numbers.
_JOINED_USERS = 32
# Each round of a blind search fits every user's paths, and more users than this add little.
_BLIND_USERS = 64


class Part(NamedTuple):
    """Some users' estimate, pilots and residual, in the file's conventions."""

    found: Any
    y: Complex
    residual: Complex


@dataclass(frozen=True, eq=False)
class Capture:
    """A file of pilots with what is known of its array and users, as `load_pilots` returns it.

    Attributes
    ----------
    pilots
        The file, which is read a few users at a time.
    scene
        The array, the band and the gains. Its region never holds the file's own positions.
    frame
        The array's place in the file's coordinates. ``frame.world(points)`` converts to those.
    positions
        The file's ``(n, 3)`` users in the array's frame, in metres, or None. Some may be NaN.
    knows_sector, knows_height
        Whether the scene's sector, and the array's height above it, are more than defaults.

    Examples
    --------
    >>> import tempfile
    >>> scene = Scenario(LinearArray(16, 0.5, 3, 2), Sector(2, 6))
    >>> users, true = scene.sample_positions(12, 1), np.exp(1j * np.cos(np.arange(16) ** 2))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     Y = true[:, None] * channels(scene, users)
    ...     np.savez(Path(folder, "a.npz"), Y=Y, A=np.eye(16), ue_pos=users)
    ...     gains = load_pilots(Path(folder, "a.npz"), scene.array).calibrate()
    >>> print(abs(np.vdot(true, gains) / 16).round(2))
    1.0
    """

    pilots: MeasuredPilots
    scene: Scenario
    frame: Frame
    positions: Real | None
    knows_sector: bool
    knows_height: bool

    @same_workers()
    def estimate(self, estimator: Function = "paths", **options: Any) -> Any:
        """Every user's channel, as `polardict estimate` finds it, in the file's conventions.

        The options are ``dictionary``, ``training``, ``cores`` and the estimator's settings, as for
        `estimate`. The result has one axis of users. The `PathFit` of ``"paths"`` also has
        positions in the file's coordinates.
        """
        each = [part.found for part in parts(self, estimator, **options)]
        found = joined(each, (len(self.pilots.file.y),))
        if estimator == "paths":
            position_errors(self, found.position, found.position_uncertainty_m)
        return found

    def calibrate(self, users: int | None = None, cores: int | None = None) -> Gains:
        """The antennas' `Gains`, as `polardict calibrate` learns them from the first `users`."""
        return calibrated(self, survey_size(self, users), cores)[0]


def capture_of(
    pilots: MeasuredPilots,
    scene: Scenario,
    frame: Frame,
    region: Sector | Site,
    knows_sector: bool,
    knows_height: bool,
) -> Capture:
    """`scene` is the file's. Its true users must not be the region that estimators search."""
    positions = None
    if isinstance(scene.region, Site):
        positions = np.full((len(pilots.file.located), 3), np.nan)
        positions[pilots.file.located] = scene.region.positions
    # The paper's own array comes with the paper's height and region.
    is_papers = scene.array == LinearArray()
    knows = knows_sector or is_papers, knows_height or is_papers
    return Capture(pilots, replace(scene, region=region), frame, positions, *knows)


def _runs(parts: Iterator[Any], total: int) -> Iterator[tuple[slice, Any]]:
    """The parts, joined until they are worth saving, with the users that they hold."""
    start, stop, held = 0, 0, []
    for part in parts:
        held.append(part)
        stop += part.channel.shape[1]
        if stop >= min(start + _JOINED_USERS, total):
            yield slice(start, stop), joined(held, (stop - start,))
            start, held = stop, []


def _in_the_files_terms(capture: Capture, fit: PathFit) -> PathFit:
    array, frame, convention = capture.scene.array, capture.frame, capture.pilots.convention
    is_flat = np.ptp(array.positions_m[:, 0]) < array.wavelength_m / 100
    # With no user to show it, the side that a turned array faces is a guess.
    if is_flat and capture.positions is None and abs(frame.facing_rad) > 0.01:
        fit = with_mirror_images(fit)
    seen = mended(np.asarray(fit.visibility).mT + 0j, array, convention, back=True)
    return replace(
        fit,
        visibility=seen.mT.real,
        world_position=frame.world(np.asarray(fit.position)),
        world_candidates=frame.world(np.asarray(fit.position_candidates)),
    )


def parts(
    capture: Capture, estimator: Function, cores: int | None = None, **options: Any
) -> Iterator[Part]:
    """The users' estimates in turn. The other cores go on while the caller saves them."""
    pilots, scene, finds_paths = capture.pilots, capture.scene, estimator == "paths"
    if finds_paths:
        scene = unassuming(scene, capture.knows_sector, capture.knows_height, capture.positions)
    pilots.diagnose(scene)
    # A user's file is loaded once, so that its function keeps its state from chunk to chunk.
    estimator = Choice.of(estimator, {}).settings.get("function", estimator)
    for block in pilots.blocks():
        chunk, combiners = pilots.chunk(scene, block), pilots.file.combiner[block]
        y = np.where(chunk.live, pilots.file.y[block], 0)
        work = Estimation(chunk.scene, *pilots.mended(chunk), estimator, chunk.variances, **options)
        for users, found in _runs(work.parts(cores), len(y)):
            # Paths have had their diagnosis, with the file's conventions.
            if block.start == users.start == 0 and not finds_paths:
                advise(work, found)
            own = {
                name: mended(np.asarray(value, complex), scene.array, pilots.convention, back=True)
                for name in ("channel", "specular")
                if (value := getattr(found, name, None)) is not None
            }
            fitted = apply(combiners[users] if len(combiners) > 1 else combiners, own["channel"])
            residual = (y[users] - fitted) * chunk.live[users]
            found = replace(found, **own, **{"residual": residual} if "specular" in own else {})
            found = _in_the_files_terms(capture, found) if finds_paths else found
            yield Part(found, y[users], residual)


def position_errors(capture: Capture, found_m: Real, stated_m: Real) -> dict[str, float]:
    """The medians against the file's own positions. Warns if those refute the uncertainty."""
    if capture.positions is None or capture.pilots.file.is_by_tone:
        return {}
    medians, warning = against_known(found_m, stated_m, capture.positions)
    if warning:
        warnings.warn(f"{capture.pilots.path}: {warning}", AssumptionWarning, stacklevel=3)
    return medians


def survey_size(capture: Capture, users: int | None, name: str = "users") -> int:
    """How many of the file's users a calibration takes. By default, what fits in memory."""
    pilots, total = capture.pilots, len(capture.pilots.file.y)
    if pilots.file.is_by_tone:
        raise InputError(f"{pilots.path}: calibrate needs one combiner for all subcarriers")
    if users is not None:
        return min(require_count(name, users), total)
    return min(next(pilots.blocks()).stop, _BLIND_USERS if capture.positions is None else total)


def calibrated(capture: Capture, users: int, cores: int | None) -> tuple[Gains, Check]:
    chunk = capture.pilots.chunk(capture.scene, slice(0, users))
    y, A = capture.pilots.mended(chunk)
    # Tones are the band's, and so must be alive for all users. Rows are each user's own.
    tones, rows = chunk.live.max(axis=1).min(axis=0), chunk.live.max(axis=2)
    if not rows.all():
        A = A * rows[..., None]
    positions = None if capture.positions is None else capture.positions[:users]
    with about(capture.pilots.path):
        if not tones.any():
            raise InputError("no tone is alive for all users")
        scene, y = chunk.scene.on_tones(tones), np.nan_to_num(y[..., tones])
        return checked_gains(scene, y, A, chunk.variances, positions, cores)
