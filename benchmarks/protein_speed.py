"""The Gō model's energy and gradient: against OpenMM, and against the length of the chain.

python benchmarks/protein_speed.py

Both sides use one thread and cycle through the same conformations, which follow one another as in
a simulation. Times are the best of several, in CPU time. Ours starts from torsions and ends with
their gradient. OpenMM is given coordinates, returns Cartesian forces, and is timed in whichever of
two forms is faster: asked from Python, or inside its own integrator, which spares the copying.
"""

import time

import numba
import numpy as np
import openmm

import _data
import ensemble_annealing as ea
from _lattices import report
from ensemble_annealing.models.protein import energy
from ensemble_annealing.models.protein.tree import turned_by, twists

CHAINS = [("1L2Y.pdb", None), ("1DIX.pdb", "A:4-43"), ("1SHF.pdb", None), ("1UBQ.cif", None)]
CHAINS += [("trx_amber.pdb", None), ("1DIX.pdb", "A:4-153"), ("1DIX.pdb", "A:4-203")]
FRAMES = 50


def best_time(task, calls, repeats=7):
    """Microseconds for each of the calls that the task makes."""
    task()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        task()
        times.append(time.process_time() - start)
    return min(times) / calls * 1e6


@numba.njit
def _gradients(field, states, work, gradient, rounds):
    for _ in range(rounds):
        for state in states:
            energy.evaluate(field, state, work, gradient)


def our_time(protein, states, rounds=40):
    field = protein._field
    work, gradient = energy.new_workspace(field), np.empty(states.shape[1])
    return best_time(lambda: _gradients(field, states, work, gradient, rounds), rounds * FRAMES)


def conformations(protein, folded, rng):
    start = protein.native_state if folded else protein.random_state(rng)
    return start + np.cumsum(rng.normal(0, 0.005, (FRAMES, len(start))), axis=0)


def openmm_system(protein):
    """The same potential, with Å in the place of OpenMM's nm."""
    field, radii = protein._field, energy.atom_radii(protein._topology)
    system = openmm.System()
    repulsion = openmm.CustomNonbondedForce("0.5 * max(radius1 + radius2 - r, 0)^4")
    repulsion.addPerParticleParameter("radius")
    repulsion.setNonbondedMethod(repulsion.CutoffNonPeriodic)
    repulsion.setCutoffDistance(2 * radii.max())
    for radius in radii:
        system.addParticle(1e9)  # so heavy that a step leaves the conformation as it is
        repulsion.addParticle([radius])

    closer = openmm.CustomBondForce("0.5 * max(d0 - r, 0)^4")
    closer.addPerBondParameter("d0")
    for i, j in np.argwhere(np.triu(field.reach < radii[:, None] + radii - 1e-6, 1)).tolist():
        repulsion.addExclusion(i, j)
        if field.reach[i, j]:
            closer.addBond(i, j, [float(field.reach[i, j])])

    contacts = openmm.CustomBondForce(
        "s^2 - 2 * s + 12 * (s - s^2) / c * (r - c); "
        f"s = (r0 / c)^6; c = max(r, {energy.CORE} * r0)"
    )
    contacts.addPerBondParameter("r0")
    for (i, j), length in zip(field.contacts.tolist(), field.lengths, strict=True):
        contacts.addBond(i, j, [length])
    for force in (repulsion, closer, contacts):
        system.addForce(force)
    return system


def against_openmm(rng):
    protein, integrator = ea.GoProtein("1SHF"), openmm.VerletIntegrator(1e-6)
    platform = openmm.Platform.getPlatformByName("CPU")
    context = openmm.Context(openmm_system(protein), integrator, platform, {"Threads": "1"})

    def ask(positions):
        context.setPositions(positions)
        return context.getState(getEnergy=True, getForces=True)

    for kind in ("folded", "random"):
        states = conformations(protein, kind == "folded", rng)
        frames = protein.coordinates(states)
        theirs = [ask(frame).getPotentialEnergy()._value for frame in frames]
        mismatch = np.abs(theirs / protein.energies(states) - 1).max()
        report(f"1SHF, {kind}: energies differ by", f"{mismatch:.1e}", "1e-4", mismatch < 1e-4)
        mismatch = gradient_mismatch(protein, states[-1], ask)
        report(f"1SHF, {kind}: gradients differ by", f"{mismatch:.1e}", "1e-3", mismatch < 1e-3)

        asked = best_time(lambda frames=frames: [ask(frame) for frame in frames], FRAMES)
        stepped = best_time(lambda: integrator.step(FRAMES), FRAMES)
        ours = our_time(protein, states)
        ratio = min(asked, stepped) / ours
        figure = f"{ours:.1f} µs; OpenMM {asked:.0f} µs asked, {stepped:.0f} µs stepping"
        report(f"1SHF, {kind}", f"{figure}; {ratio:.1f} times as fast", "3 times", ratio >= 3)


def gradient_mismatch(protein, state, ask):
    """OpenMM's forces, projected on the torsions, against our gradient."""
    field, gradient = protein._field, np.empty(len(state))
    work = energy.new_workspace(field)
    energy.evaluate(field, state, work, gradient)
    positions = work.pose.positions[: len(field.reach), :3].copy()
    forces = ask(positions).getForces(asNumpy=True)._value
    moved = turned_by(field.tree)[field.tree.bodies[: len(positions)]]
    loads = moved.T @ np.hstack([np.cross(positions, forces), forces])
    theirs = -(loads * twists(work.pose)).sum(axis=1)
    return np.linalg.norm(theirs - gradient) / np.linalg.norm(gradient)


def against_length(rng):
    if not (structures := _data.folder("structures")):
        return
    rows = []
    print("residues  atoms  folded µs  random µs")
    for name, chain in CHAINS:
        protein = ea.GoProtein(structures / name, chain)
        times = [our_time(protein, conformations(protein, folded, rng), 10) for folded in (1, 0)]
        rows.append((len(protein.sequence), len(protein._topology), *times))
        print("{:8d} {:6d} {:10.1f} {:10.1f}".format(*rows[-1]), flush=True)
    residues, _, *times = np.log(rows).T
    for kind, column in zip(("folded", "random"), times, strict=True):
        power = np.polyfit(residues, column, 1)[0]
        report(f"cost against length, {kind}", f"power {power:.2f}", "close to 1", power < 1.3)


if __name__ == "__main__":
    against_openmm(np.random.default_rng(1))
    against_length(np.random.default_rng(2))
