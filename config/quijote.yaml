# Figures 8 to 11 from the real Quijote halos, with the paper's settings.
# Get the FoF catalogues of snapshot 3 (z = 0.5) for 100 high-resolution fiducial boxes, as
# https://quijote-simulations.readthedocs.io describes, and point `files` at them.
name: quijote
bins: {min: 20, max: 160, count: 10}

samples:
  quijote:
    title: Quijote halos
    figures: [quijote]
    spaces: [real, redshift]
    box: 1000
    catalogues:
      files: data/quijote/Halos/FoF/fiducial_HR/*/groups_003
      count: 100
      reader: {format: quijote_fof, min_particles: 151, omega_m: 0.3175}  # more than 150
    measure: {multiplets: ["000", "101"], k_max: 1.0, batch: 10}
    model: {power: measured, damping: 1.0, shot_noise: damped}
    no_fit: {}  # our model, beside the paper's
