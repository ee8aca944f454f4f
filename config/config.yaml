# The quick preset: every figure, from small boxes and few mocks. docs/config.md explains the keys.
name: quick
seed: 2021
bins: {min: 20, max: 160, count: 10}
model: {damping: 1.0, shot_noise: exact}

samples:
  # Figures 5 to 7: the paper's lognormal mocks, in an eighth of its volume.
  lognormal:
    title: Lognormal mocks
    figures: [lognormal, residual]
    spaces: [real, redshift]
    box: 787
    spectrum: &lognormal_spectrum
      cosmology: {omega_m: 0.31, omega_b: 0.048143, h: 0.676, n_s: 0.97, sigma8: 0.8}
      redshift: 2
      bias: 1.8
    mocks: {count: 150, nbar: 1.5e-4, mesh: 64}
    measure: {multiplets: ["000"], batch: 50}
    model: {power: measured}
    no_fit: {}  # our model, beside the paper's

  # Figures 8 to 11. config/quijote.yaml runs the real halos.
  quijote_standin:
    stand_in: Quijote halos
    figures: [quijote]
    spaces: [real, redshift]
    box: 700
    spectrum:
      cosmology: {omega_m: 0.3175, omega_b: 0.049, h: 0.6711, n_s: 0.9624, sigma8: 0.834}
      redshift: 0.5
      bias: 1.6
    mocks: {count: 50, nbar: 2.0e-4, mesh: 48}
    measure: {multiplets: ["000", "101"]}
    model: {power: measured, shot_noise: damped}
    no_fit: {}  # our model, beside the paper's

  # Figures 12 to 15: the n(z) of BOSS CMASS, roughly, on a small patch of sky.
  # config/patchy.yaml runs the real mocks, and config/nseries.yaml real N-body ones.
  patchy_standin:
    stand_in: Patchy mocks
    figures: [patchy, no_fit]
    spaces: [redshift]
    survey:
      ra: [170, 182]
      dec: [20, 31]
      redshift: [0.43, 0.47, 0.51, 0.55, 0.60, 0.65, 0.70]
      density: [0.5e-4, 3.3e-4, 4.2e-4, 3.9e-4, 2.3e-4, 1.0e-4, 0.3e-4]
      omega_m: 0.307115
    spectrum:
      cosmology: {omega_m: 0.307115, omega_b: 0.048206, h: 0.6777, n_s: 0.9611, sigma8: 0.8288}
      redshift: 0.57
      bias: 1.8
    mocks: {count: 30, cell: 14}
    randoms: {sets: 16, density: 1.5}
    measure: {lmax: 4, parity: even, method: pooled, disconnected: counts, batch: 15}
    model: {shot_noise: damped}
    no_fit: {power: measured, lmax: 2, parity: even}

  # What the paper derived but did not test.
  multipoles:
    title: Lognormal mocks
    figures: [odd_parity, redshift_model, full_estimator, three_point]
    spaces: [redshift]
    bins: {min: 20, max: 118, count: 7}
    box: 525
    spectrum: *lognormal_spectrum
    mocks: {count: 120, nbar: 1.5e-4, mesh: 42}
    measure: {lmax: 2, batch: 60}
    model: {power: measured}

  order5:
    title: Lognormal mocks
    figures: [five_point]
    bins: {min: 20, max: 104, count: 6}
    box: 350
    spectrum: *lognormal_spectrum
    mocks: {count: 60, nbar: 1.5e-4, mesh: 28}
    measure: {order: 5, lmax: 1, batch: 60}
    model: {power: measured}

  # For the target `residual` only: other cell sizes, half the σ8, and mocks with and without randoms.
  fine_cells:
    figures: [residual]
    box: 787
    spectrum: *lognormal_spectrum
    mocks: {count: 200, nbar: 1.5e-4, mesh: 128}

  coarse_cells:
    figures: [residual]
    box: 787
    spectrum: *lognormal_spectrum
    mocks: {count: 200, nbar: 1.5e-4, mesh: 32}

  weak_clustering:
    figures: [residual]
    box: 787
    spectrum:
      <<: *lognormal_spectrum
      cosmology: {omega_m: 0.31, omega_b: 0.048143, h: 0.676, n_s: 0.97, sigma8: 0.4}
    mocks: {count: 200, nbar: 1.5e-4, mesh: 64}

  without_randoms: &small_box
    figures: [residual]
    box: 525
    spectrum: *lognormal_spectrum
    mocks: {count: 50, nbar: 1.5e-4, mesh: 43}

  with_randoms:
    <<: *small_box
    randoms: {sets: 32, density: 1.5}
