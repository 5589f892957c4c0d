"""What strain gauges read under a known stress, by Hooke's law for tensors."""

import numpy as np

MODULUS, POISSON = 210e3, 0.3


def unit_vector(degrees):
    return np.array([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


def tension(stress, degrees):
    """Stress tensors, of shape (rows, 2, 2)."""
    return np.multiply.outer(stress, np.outer(unit_vector(degrees), unit_vector(degrees)))


def torsion(shear):
    return np.multiply.outer(shear, [[0, 1], [1, 0]])


def along(tensors, degrees):
    return tensors @ unit_vector(degrees) @ unit_vector(degrees)


def microstrains(stresses, layout=45):
    traces = np.multiply.outer(np.trace(stresses, axis1=1, axis2=2), np.eye(2))
    strains = ((1 + POISSON) * stresses - POISSON * traces) / MODULUS
    return 1e6 * np.column_stack([along(strains, gauge * layout) for gauge in range(3)])


def cycles(amplitude, number):
    return amplitude * np.array([1.0, -1.0] * number)
