# Figures 12 to 15 from the real MultiDark-Patchy mocks of BOSS DR12 North, with the paper's settings.
# Get the mocks and the 50× randoms from
# https://data.sdss.org/sas/dr12/boss/lss/dr12_multidark_patchy_mocks/ and point `files` at them.
name: patchy
bins: {min: 20, max: 160, count: 10}

samples:
  patchy:
    title: Patchy mocks
    figures: [patchy, no_fit]
    spaces: [redshift]
    catalogues:
      files: data/patchy/Patchy-Mocks-DR12NGC-COMPSAM_V6C_*.dat
      count: 999
      reader: {format: patchy, redshift_range: [0.43, 0.7]}
    randoms:
      files: data/patchy/Patchy-Mocks-Randoms-DR12NGC-COMPSAM_V6C_x50.dat
    # The paper fits an effective-field-theory spectrum to the mocks, and does not publish it.
    # This is linear theory instead; `spectrum: {file: ...}` takes a fit of your own.
    spectrum:
      cosmology: {omega_m: 0.307115, omega_b: 0.048206, h: 0.6777, n_s: 0.9611, sigma8: 0.8288}
      redshift: 0.57
      bias: 2.0
    measure: {lmax: 4, parity: even, method: pooled, disconnected: counts, batch: 5, threads: 8}
    # The paper's model has no term for the randoms.
    model: {damping: 1.0, shot_noise: damped, nbar: 3.2e-4, volume: 1.9e+9, random_sets: 0}
    no_fit: {response: 1.65, tree_bias: 2.0, power: measured, lmax: 2, parity: even}
