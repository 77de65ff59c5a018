"""The built-in water models, and the ions that were fitted to go with them."""

import math
from typing import NamedTuple

from ljmpi.potentials.molecules import DUMMY, WATER, Molecule

KJ_PER_MOL = 1 / 96.48533212  # in eV
KCAL_PER_MOL = 4.184 * KJ_PER_MOL

_JORGENSEN = "Jorgensen and others, J. Chem. Phys. 79, 926 (1983)"
ION_SOURCE = "ions: Joung and Cheatham, J. Phys. Chem. B 112, 9020 (2008)"


class Water(NamedTuple):
    """Oxygens have the energy C12 / r^12 - C6 / r^6, in kJ/mol and angstroms."""

    source: str
    c12: float
    c6: float
    hydrogen_charge: float
    bond: float = 0.9572
    angle: float = 104.52  # H-O-H, in degrees
    # The sites that share the negative charge, unless the oxygen has it. The oxygen is at the
    # origin, with the hydrogens in the yz plane at positive z.
    dummies: tuple[tuple[float, float, float], ...] = ()

    def molecule(self) -> Molecule:
        """The sites O, H, H and any dummies, with their charges, sigmas and epsilons."""
        y, z = _opened(self.bond, self.angle)
        positions = [(0, 0, 0), (0, y, z), (0, -y, z), *self.dummies]
        q, count = self.hydrogen_charge, len(self.dummies)
        charges = [0, q, q, *[-2 * q / count] * count] if count else [-2 * q, q, q]
        others = [0.0] * (2 + count)
        sigma = round((self.c12 / self.c6) ** (1 / 6), 12)
        epsilon = self.c6 * self.c6 / (4 * self.c12) * KJ_PER_MOL
        labels = ["O", "H", "H", *[DUMMY] * count]
        return Molecule.of(WATER, labels, positions, charges, [sigma, *others], [epsilon, *others])


def _opened(length: float, angle: float) -> tuple[float, float]:
    """The end of one of two arms with this angle between them: across and along their bisector.

    It is rounded because the last digit of a sine differs between machines.
    """
    half = math.radians(angle / 2)
    return round(length * math.sin(half), 12), round(length * math.cos(half), 12)


_ACROSS, _BEHIND = _opened(0.70, 109.47)

WATERS = {
    "tip3p": Water(_JORGENSEN, 2435088.0, 2489.48, 0.417),
    "tip4p": Water(_JORGENSEN, 2510400.0, 2552.24, 0.52, dummies=((0, 0, 0.15),)),
    "tip5p": Water(
        "Mahoney and Jorgensen, J. Chem. Phys. 112, 8910 (2000)",
        2278383.244,
        2470.012857,
        0.241,
        dummies=((_ACROSS, 0, -_BEHIND), (-_ACROSS, 0, -_BEHIND)),
    ),
    # The paper gives the twelfth root of C12 as 3.428, and the sixth root of C6 as 3.7122.
    "spce": Water(
        "Berendsen, Grigera and Straatsma, J. Phys. Chem. 91, 6269 (1987)",
        round(3.428**12, 3),
        round(3.7122**6, 6),
        0.4238,
        bond=1.0,
        angle=109.47,
    ),
}

# The charge, and for each water model Rmin / 2 in angstroms and epsilon in kcal/mol. The paper has
# no set for TIP4P itself, so that takes the one for TIP4P-Ew.
_MODELS_WITH_IONS = ("tip3p", "tip4p", "spce")
_IONS = {
    "Li": (1, [(1.025, 0.0279896), (0.808, 0.1039884), (0.791, 0.3367344)]),
    "Na": (1, [(1.369, 0.0874393), (1.226, 0.1684375), (1.212, 0.3526418)]),
    "K": (1, [(1.705, 0.1936829), (1.590, 0.2794651), (1.593, 0.4297054)]),
    "Rb": (1, [(1.813, 0.3278219), (1.709, 0.4331494), (1.737, 0.4451036)]),
    "Cs": (1, [(1.976, 0.4065394), (1.888, 0.3944318), (2.021, 0.0898565)]),
    "F": (-1, [(2.303, 0.0033640), (2.538, 0.0015752), (2.257, 0.0074005)]),
    "Cl": (-1, [(2.513, 0.0355910), (2.760, 0.0116615), (2.711, 0.0127850)]),
    "Br": (-1, [(2.608, 0.0586554), (2.768, 0.0303773), (2.751, 0.0269586)]),
    "I": (-1, [(2.860, 0.0536816), (2.952, 0.0417082), (2.919, 0.0427845)]),
}


def built_in(model: str) -> dict[str, Molecule]:
    """The molecules that a model defines, by name: its water and its ions."""
    molecules = {WATER: WATERS[model].molecule()} if model in WATERS else {}
    if model in _MODELS_WITH_IONS:
        for symbol, (charge, sets) in _IONS.items():
            radius, depth = sets[_MODELS_WITH_IONS.index(model)]
            columns = [charge], [round(radius * 2 ** (5 / 6), 12)], [depth * KCAL_PER_MOL]
            molecules[symbol] = Molecule.of(symbol, [symbol], [(0, 0, 0)], *columns)
    return molecules
