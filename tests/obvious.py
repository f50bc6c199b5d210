"""Slow, literal versions of the model, which share no code with the library."""

import numpy as np

import polardict as pol


def distances(scene, points):
    array = scene.array
    wavelength = array.speed_of_light_m_per_s / (array.carrier_ghz * 1e9)
    if not isinstance(array, pol.LinearArray):
        gaps = array.positions_m[:, None] - np.asarray(points)[None]
        return np.linalg.norm(gaps, axis=2), wavelength
    antennas = np.zeros((array.antennas, 3))
    antennas[:, 1] = np.arange(array.antennas) - (array.antennas - 1) / 2
    antennas *= array.spacing_wavelengths * wavelength
    return np.linalg.norm(antennas[:, None] - np.asarray(points)[None], axis=2), wavelength


def steering(scene, grid):
    r, wavelength = distances(scene, grid)
    return np.exp(-2j * np.pi * r / wavelength) / np.sqrt(len(r))


def channels(scene, positions):
    r, wavelength = distances(scene, positions)
    return wavelength / (4 * np.pi * r) * np.exp(-2j * np.pi * r / wavelength)


def path_channel(scene, points, gains, delays, tapered=False):
    """(M, S) from (L, 3) points, a term and a subcarrier at a time."""
    r, wavelength = distances(scene, points)
    ranges, band, carrier = (
        np.linalg.norm(points, axis=1),
        scene.band,
        scene.array.carrier_ghz * 1e9,
    )
    H = np.zeros((len(r), band.subcarriers if band else 1), complex)
    for s, path in np.ndindex(H.shape[1], len(ranges)):
        f = carrier + (band.bandwidth_ghz * 1e9 if band else 0) * (
            s / H.shape[1] - 0.5 + 0.5 / H.shape[1]
        )
        f = band.listed_hz[s] if band and band.listed_hz else f
        k = 2 * np.pi / wavelength * (f / carrier if band and band.beam_split else 1)
        wave = np.exp(-2j * np.pi * f * delays[path] - 1j * k * (r[:, path] - ranges[path]))
        H[:, s] += gains[path] * wave * (ranges[path] / r[:, path] if tapered else 1)
    return H


def nmse(estimates, H):
    """Per user, for (..., M, S) channels."""
    return np.sum(np.abs(estimates - H) ** 2, axis=(-2, -1)) / np.sum(np.abs(H) ** 2, axis=(-2, -1))


def signs(rng, *shape):
    return rng.choice([-1, 1], shape) / np.sqrt(shape[-1])


def fits(scene, grid, positions):
    h = channels(scene, positions)
    return np.abs(h.conj().T @ steering(scene, grid)) ** 2 / np.sum(np.abs(h) ** 2, axis=0)[:, None]


def level_curve_grid(scene, n_curves, beta, cell_centres=False):
    array, sector, b = scene.array, scene.region, scene.array.height_m
    outer = np.hypot(sector.rho_max_m, b)
    phi_max = np.deg2rad(sector.phi_max_deg)
    gamma_max = sector.rho_max_m / outer * np.sin(phi_max)
    levels = np.linspace(-1, 1, n_curves) * ((n_curves - 1) / n_curves if cell_centres else 1)
    points = []
    for gamma in gamma_max * levels:
        z = (
            (array.antennas * array.spacing_m / beta) ** 2
            / (2 * array.wavelength_m)
            * (1 - gamma**2)
        )
        for n in range(int(z / sector.rho_min_m) + 2):
            r = z * outer / (z + n * outer) if n else outer
            if r < max(b, sector.rho_min_m) - 1e-6:
                break
            squared = r**2 * (1 - gamma**2) - b**2
            x, y = np.sqrt(max(squared, 0)), r * gamma
            inside = (
                np.hypot(x, y) >= sector.rho_min_m - 1e-9
                and abs(np.arctan2(y, x)) <= phi_max + 1e-9
            )
            if squared > -1e-9 and inside:
                points.append([x, y, -b])
    return np.array(points)


def somp(y, A, W, atoms):
    sensed, support, residual = A @ W, [], y
    for _ in range(atoms):
        scores = np.sum(np.abs(sensed.conj().T @ residual) ** 2, axis=1)
        support.append(int(np.argmax(scores / np.sum(np.abs(sensed) ** 2, axis=0))))
        gains = np.linalg.lstsq(sensed[:, support], y)[0]
        residual = y - sensed[:, support] @ gains
    return W[:, support] @ gains, support


def complex_normal(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)


def antenna_pilots(rng, h, link, power_dbm):
    """y = √p·K·A·h + n with the noise entering at the antennas, anew in each slot."""
    antennas, users = h.shape
    A = rng.choice([-1, 1], (link.pilot_slots, link.rf_chains, antennas)) / np.sqrt(antennas)
    noise = complex_normal(rng, link.pilot_slots, antennas, users)
    noise *= np.sqrt(10 ** (link.noise_dbm / 10) * link.users)
    y = A @ (np.sqrt(10 ** (power_dbm / 10)) * link.users * h + noise)
    return y.reshape(-1, users), A.reshape(-1, antennas)


def random_scenario(seed):
    """From λ/4 to 10λ, with users from far away to nearer than the aperture is long."""
    rng = np.random.default_rng(seed)
    array = pol.LinearArray(
        antennas=int(rng.integers(2, 200)),
        spacing_wavelengths=0.25 * 40 ** rng.random(),
        carrier_ghz=rng.choice([3.5, 28, 100, 300]),
        height_m=rng.choice([0, 0.5, 5, 30]),
    )
    rho_min_m = 0.3 * 60 ** rng.random()
    sector = pol.Sector(rho_min_m, rho_min_m * rng.uniform(1.2, 12), rng.choice([10, 45, 60, 90]))
    return pol.Scenario(array, sector)


def db(value):
    return 10 * np.log10(value)
