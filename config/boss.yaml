# The search for a parity-odd 4PCF in BOSS CMASS, from the measurements published by Oliver Philcox
# (arXiv:2206.04227). docs/boss.md says what the results do and do not show.
# To take the files from a folder: --config 'downloads={folder: /path/to/it}'
name: boss
bins: {min: 20, max: 160, count: 10}
model: {lmax: 4, parity: odd, min_gap: 2}

downloads:
  sets: [boss, nseries, cmass_masks, cmass_counts]
  own_spectra:
    patchy_power.txt: [north, south]
    nseries_measured_power.txt: [north_no_fit, south_no_fit]

samples:
  # The published conventions: a box of the cap's effective density and volume, damped shot noise.
  north:
    spaces: [redshift]
    spectrum: &linear
      cosmology: &nseries {omega_m: 0.286, omega_b: 0.047, h: 0.7, n_s: 0.96, sigma8: 0.82}
      redshift: 0.57
      bias: 2.0
      growth_rate: 0.76
    model: {damping: 1.0, shot_noise: damped, nbar: 3.19e-4, volume: 1.9e+9}
    data:
      name: published
      measurement: data/boss/boss_cmassN.zeta_4pcf.txt
      together_with: [south]
      mocks: data/nseries
      modes: 20
      stand_in: the spectrum, and Nseries mocks for both caps
  south:
    spaces: [redshift]
    spectrum: *linear
    model: {damping: 1.0, shot_noise: damped, nbar: 3.16e-4, volume: 0.77e+9}
    data: {measurement: data/boss/boss_cmassS.zeta_4pcf.txt}

  # The covariance with no fit, on each cap's completeness map and n(z), scaled to its own 2PCF.
  north_no_fit:
    spaces: [redshift]
    spectrum: &nonlinear
      {cosmology: *nseries, nonlinear: true, redshift: 0.57, bias: 2.0, growth_rate: 0.76}
    survey:
      mask: data/cmass_masks/unified_DR12v5_CMASS_North_completeness_n128.fits
      counts_file: data/cmass_counts/nz_DR12v5_CMASS_North_zmin0.4000_zmax0.7000.dat
      <<: &cmass
        redshift: [0.4, 0.7] # the ends of the counts' ten bins
        redshift_range: [0.43, 0.7]
        omega_m: 0.31
        double_weights: 0.072 # inferred from the North's mean weight
    model: &no_fit
      {window: true, response: 1.65, tree_bias: 2.0, match_2pcf: true, damping: none, random_sets: 32}
    data:
      name: no_fit
      measurement: data/boss/boss_cmassN.zeta_4pcf.txt
      together_with: [south_no_fit]
      mocks: data/nseries
      modes: 20
      covariance_error: 0.07 # against the Patchy mocks, and from the spectrum's amplitude; see docs/boss.md
      stand_in: Nseries mocks for both caps
  south_no_fit:
    spaces: [redshift]
    spectrum: *nonlinear
    survey:
      mask: data/cmass_masks/unified_DR12v5_CMASS_South_completeness_n128.fits
      counts_file: data/cmass_counts/nz_DR12v5_CMASS_South_zmin0.4000_zmax0.7000.dat
      <<: *cmass
    model: *no_fit
    data: {measurement: data/boss/boss_cmassS.zeta_4pcf.txt}
