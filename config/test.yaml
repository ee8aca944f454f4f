# Every rule and every figure at a tiny size. The numbers mean nothing.
name: test
bins: {min: 20, max: 120, count: 5}

samples:
  lognormal:
    title: Lognormal mocks
    figures: [lognormal, odd_parity, redshift_model, full_estimator, three_point, residual]
    spaces: [real, redshift]
    box: 300
    spectrum: &spectrum
      cosmology: {omega_m: 0.31, omega_b: 0.048143, h: 0.676, n_s: 0.97, sigma8: 0.8}
      redshift: 2
      bias: 1.8
    mocks: {count: 12, nbar: 1.0e-4, mesh: 24}
    measure: {lmax: 2, batch: 6}
    model: {power: measured}

  quijote_standin:
    stand_in: Quijote halos
    figures: [quijote, five_point]
    spaces: [real, redshift]
    box: 250
    spectrum: *spectrum
    mocks: {count: 8, nbar: 1.0e-4, mesh: 16}
    measure: {order: 5, lmax: 1}
    no_fit: {}

  patchy_standin:
    stand_in: Patchy mocks
    figures: [patchy, no_fit]
    spaces: [redshift]
    survey:
      ra: [170, 180]
      dec: [20, 30]
      redshift: [0.45, 0.5, 0.55]
      density: [0.8e-4, 1.5e-4, 0.8e-4]
      omega_m: 0.31
    spectrum: *spectrum
    mocks: {count: 8, cell: 20}
    randoms: {sets: 2}
    measure: {lmax: 4, parity: even}
    no_fit: {}

  with_randoms:
    figures: [residual]
    box: 250
    spectrum: *spectrum
    mocks: {count: 6, nbar: 1.0e-4, mesh: 16}
    randoms: {sets: 2}
