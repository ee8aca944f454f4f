"""The isotropic basis functions P_Λ of §2 and Appendix A of the paper, and their algebra.

A multiplet Λ is a tuple of angular momenta with the intermediates in place: ``(ℓ, ℓ)`` for two
directions, ``(ℓ1, ℓ2, ℓ3)`` for three, ``(ℓ1, ℓ2, ℓ12, ℓ3, ℓ4)`` for four, and so on.
"""

from npcfcov.numerics.isotropic_basis import basis_function, coupling, generalized_gaunt, reordering

__all__ = ["basis_function", "coupling", "generalized_gaunt", "reordering"]
