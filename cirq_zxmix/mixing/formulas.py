"""Closed forms for one site: Z(angle) replaced by the identity with probability p, else Z(theta).

Angles are in radians, and distances are unhalved diamond norms. The forms equal those of
arXiv:2601.15934, rearranged so that nothing cancels at tiny angles.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cirq_zxmix.common.arrays import Floats


def principal(angle: ArrayLike) -> Floats:
    """The same rotation within [-pi, pi]. A large angle is reduced without rounding."""
    angle = np.asarray(angle, float)
    return np.where(np.abs(angle) <= np.pi, angle, np.arctan2(np.sin(angle), np.cos(angle)))


def optimal_theta(angle: ArrayLike, p: ArrayLike) -> Floats:
    """The over-rotation that brings the mixture closest to Z(angle): arg(exp(i angle) - p)."""
    angle, p = np.asarray(angle, float), np.asarray(p, float)
    return np.arctan2(np.sin(angle), (1 - p) - 2 * np.sin(angle / 2) ** 2)


def optimal_distance(angle: ArrayLike, p: ArrayLike) -> Floats:
    """The distance at the optimal over-rotation: |exp(i angle) - p| - (1 - p)."""
    angle, p = np.asarray(angle, float), np.asarray(p, float)
    chord = 2 * np.sqrt(p) * np.abs(np.sin(angle / 2))
    denominator = np.hypot(1 - p, chord) + (1 - p)
    return chord * (chord / np.where(denominator > 0, denominator, 1))


def distance(angle: ArrayLike, p: ArrayLike, theta: ArrayLike) -> Floats:
    """The distance at any over-rotation: |exp(i angle) - p - (1 - p) exp(i theta)|."""
    keep, radial = 1 - np.asarray(p, float), optimal_distance(angle, p)
    miss = principal(theta) - optimal_theta(angle, p)
    return np.hypot(radial, 2 * np.sqrt(keep * (keep + radial)) * np.sin(miss / 2))


def coherence(p: ArrayLike, theta: ArrayLike) -> NDArray[np.complex128]:
    """The factor z by which the site multiplies |1><0|. The site is Z(arg z), then a rare flip."""
    p = np.asarray(p, float)
    return p + (1 - p) * np.exp(1j * np.asarray(theta))


def flip_probability(p: ArrayLike, theta: ArrayLike) -> Floats:
    """The probability (1 - |z|) / 2 of that phase flip."""
    p = np.asarray(p, float)
    return 2 * p * (1 - p) * np.sin(np.asarray(theta) / 2) ** 2 / (1 + abs(coherence(p, theta)))
