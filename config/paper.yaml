name: paper
samples:
  lognormal:
    spaces: [real, redshift]
    box: 1574
    spectrum:
      cosmology: {omega_m: 0.31, omega_b: 0.048143, h: 0.676, n_s: 0.97, sigma8: 0.8}
      redshift: 2
      bias: 1.8
    mocks: {count: 1000, nbar: 1.5e-4, mesh: 128}
    measure: {multiplets: ["000"], batch: 20}
