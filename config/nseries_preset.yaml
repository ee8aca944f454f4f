# npcfcov run --preset nseries: the figures of nseries.yaml, the model with no fit beside them, and
# a search for parity violation in a mock that has none. It downloads what data/ lacks; to take the
# files from a folder, add --config 'downloads={folder: /path/to/it}'
name: nseries
bins: {min: 20, max: 160, count: 10}

downloads:
  sets: [nseries, cmass_density, cmass_masks]
  own_spectra: {nseries_measured_power.txt: [window]}

samples:
  nseries:
    title: Nseries
    figures: [patchy]
    spaces: [redshift]
    measurements: &mocks {folder: data/nseries}
    spectrum: &linear
      cosmology: {omega_m: 0.286, omega_b: 0.047, h: 0.7, n_s: 0.96, sigma8: 0.82}
      redshift: 0.57
      bias: 2.0
      growth_rate: 0.76
    # Before the fit: the paper's effective values for this footprint.
    model: &paper {damping: 1.0, shot_noise: damped, nbar: 3.2e-4, volume: 1.9e+9}

  # The mocks' randoms are not public, so their footprint is inferred: the outline of BOSS's map,
  # complete throughout, with BOSS's weighted n(z) and no double weights. See docs/boss.md.
  window:
    title: Nseries, in the outline of BOSS's mask
    figures: [no_fit]
    spaces: [redshift]
    measurements: *mocks
    spectrum: {<<: *linear, nonlinear: true}
    model: *paper
    survey:
      mask: data/cmass_masks/unified_DR12v5_CMASS_North_completeness_n128.fits
      mask_reader: {threshold: 0.4}
      file: data/cmass_density/nbar_DR12v5_CMASS_North_om0p31_Pfkp10000.dat
      redshift_range: [0.43, 0.7]
      omega_m: 0.31
    no_fit:
      {response: 1.65, tree_bias: 2.0, match_2pcf: true, lmax: 3, random_sets: 32, shared_randoms: true}

  # The first mock as if it were data, among the other 83, with the conventions of boss.yaml.
  mock_1:
    spaces: [redshift]
    spectrum: *linear
    model: {<<: *paper, nbar: 3.19e-4, lmax: 4, parity: odd, min_gap: 2}
    data: {measurement: data/nseries/nseries1.zeta_4pcf.txt, mocks: data/nseries, modes: 20}
