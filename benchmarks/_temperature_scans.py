"""The usual way to T_c: Metropolis runs at a row of temperatures, and where two cumulants cross.

They get what a user would have to find first: the sizes, and a row within 3% of the answer. Each
temperature starts from the last one's state, and only a twentieth of the sweeps is thrown away.
"""

import time

import numba
import numpy as np

TEMPERATURES = 1.443 * np.linspace(0.97, 1.03, 4)


@numba.njit(fastmath=True)
def _metropolis(side, temperatures, sweeps, seed):
    """Site by site, to a fresh direction: near T_c no narrower cone relaxes sooner."""
    rng, spins = np.uint64(seed * 7919 + 1), np.zeros((side, side, side, 3))
    spins[..., 2] = 1
    squares = np.empty((len(temperatures), sweeps))
    for row, temperature in enumerate(temperatures):
        for sweep in range(sweeps):
            mx = my = mz = 0.0
            for i, j, k in np.ndindex(side, side, side):
                square = 2.0
                while square >= 1:  # Marsaglia's point on a sphere, from one 64-bit number
                    rng = rng * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
                    a = (rng >> np.uint64(48)) / 32768 - 0.99999
                    b = (rng >> np.uint64(32) & np.uint64(65535)) / 32768 - 0.99999
                    square = a * a + b * b
                root = 2 * np.sqrt(1 - square)
                new, rise = (a * root, b * root, 1 - 2 * square), 0.0
                p, q, r = (
                    (i + 1) * (i + 1 < side),
                    (j + 1) * (j + 1 < side),
                    (k + 1) * (k + 1 < side),
                )
                for c in range(3):
                    field = spins[i - 1, j, k, c] + spins[i, j - 1, k, c] + spins[i, j, k - 1, c]
                    field += spins[p, j, k, c] + spins[i, q, k, c] + spins[i, j, r, c]
                    rise += (spins[i, j, k, c] - new[c]) * field
                u = (rng >> np.uint64(12) & np.uint64(2**20 - 1)) / 2**20
                if rise <= 0 or u < np.exp(-rise / temperature):
                    spins[i, j, k, 0], spins[i, j, k, 1], spins[i, j, k, 2] = new
                mx, my, mz = mx + spins[i, j, k, 0], my + spins[i, j, k, 1], mz + spins[i, j, k, 2]
            squares[row, sweep] = mx * mx + my * my + mz * mz
    return squares


def _spirit(side, temperatures, sweeps, seed, stride=10):
    from spirit import configuration, constants, geometry, hamiltonian, simulation, state, system
    from spirit.parameters import mc

    squares = []
    with state.State("", quiet=True) as magnet:
        geometry.set_n_cells(magnet, [side] * 3)
        hamiltonian.set_boundary_conditions(magnet, [1, 1, 1])
        hamiltonian.set_field(magnet, 0, [0, 0, 1])
        hamiltonian.set_anisotropy(magnet, 0, [0, 0, 1])
        hamiltonian.set_dmi(magnet, 0, [])
        hamiltonian.set_exchange(magnet, 1, [1.0])
        mc.set_output_general(magnet, any=False, initial=False, final=False)
        mc.set_metropolis_cone(magnet, cone_angle=130, use_adaptive_cone=False)  # the quickest
        mc.set_iterations(magnet, 10**9, 10**9)
        configuration.plus_z(magnet)
        spins = system.get_spin_directions(magnet)
        # Its generator has one seed unless a file gives another, so each run starts elsewhere.
        spins += np.random.default_rng(seed).normal(0, 0.5, spins.shape)
        spins /= np.linalg.norm(spins, axis=1, keepdims=True)
        for temperature in temperatures:
            mc.set_temperature(magnet, temperature / constants.k_B)
            simulation.start(magnet, simulation.METHOD_MC, single_shot=True)
            simulation.n_shot(magnet, 1 + seed)
            for _ in range(sweeps // stride):
                simulation.n_shot(magnet, stride)
                squares.append((system.get_spin_directions(magnet).sum(axis=0) ** 2).sum())
            simulation.stop(magnet)
    return np.reshape(squares, (len(temperatures), -1))


SCANS = {"compiled Metropolis": (_metropolis, 25_000), "Spirit": (_spirit, 8000)}


def crossings_by(scan, sides, sweeps, seeds):
    """T_c of each seed, where a line through the cumulants' differences is 0; and its CPU seconds.

    All lines have the mean slope, which spares short runs the noise of their own.
    """
    start, differences = time.process_time(), []
    for seed in seeds:
        squares = [scan(side, TEMPERATURES, sweeps, seed) for side in sides]
        kept = np.array([each[:, each.shape[1] // 20 :] for each in squares])
        small, large = 1 - (kept**2).mean(axis=2) / (3 * kept.mean(axis=2) ** 2)
        differences.append(large - small)
    slope = np.polyfit(TEMPERATURES, np.mean(differences, axis=0), 1)[0]
    found = TEMPERATURES.mean() - np.mean(differences, axis=1) / slope
    return found, (time.process_time() - start) / len(seeds)
