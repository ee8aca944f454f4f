"""Mathematics with no physics in it: harmonics, radial integrals and the isotropic basis."""
