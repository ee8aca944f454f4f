# The models beside the scatter of the real MultiDark-Patchy mocks of BOSS CMASS, for both caps.
# docs/boss.md describes the three tables, which are not downloaded. Name their folder:
#     npcfcov run --preset patchy_scatter --config 'downloads={folder: /path/to/it}'
name: patchy_scatter
bins: {min: 20, max: 160, count: 10}
model:
  multiplets: ["000", "011", "022", "033", "044", "101", "110", "111", "112", "121", "122", "123", "132",
    "133", "134", "143", "144", "202", "211", "212", "213", "221", "234", "242", "314", "443"]

downloads:
  sets: [cmass_masks, cmass_counts]
  own_spectra: {patchy_power.txt: [north, north_box, south, south_box]}
  own_scatter:
    patchy_north.csv:
      title: Patchy mocks, CMASS North
      models: {The paper's fitted box: north_box, "Our model, no fit + tree level": north}
    patchy_south.csv:
      title: Patchy mocks, CMASS South
      models: {The paper's fitted box: south_box, "Our model, no fit + tree level": south}

samples:
  north:
    <<: &window
      spaces: [redshift]
      spectrum: &patchy {file: data/patchy_power.txt}
      model:
        {window: true, response: 1.65, tree_bias: 2.0, damping: none, random_sets: 32, shared_randoms: true}
    survey:
      mask: data/cmass_masks/unified_DR12v5_CMASS_North_completeness_n128.fits
      counts_file: data/cmass_counts/nz_DR12v5_CMASS_North_zmin0.4000_zmax0.7000.dat
      <<: &cmass
        redshift: [0.4, 0.7] # the ends of the counts' ten bins
        redshift_range: [0.43, 0.7]
        omega_m: 0.31
        double_weights: 0.072 # inferred from the North's mean weight
  south:
    <<: *window
    survey:
      mask: data/cmass_masks/unified_DR12v5_CMASS_South_completeness_n128.fits
      counts_file: data/cmass_counts/nz_DR12v5_CMASS_South_zmin0.4000_zmax0.7000.dat
      <<: *cmass

  # The density and volume that the paper fitted to the multiplet 000 of each cap (its §5.4).
  north_box:
    <<: &box {spaces: [redshift], spectrum: *patchy}
    model: {damping: 1.0, shot_noise: damped, nbar: 2.4e-4, volume: 1.57e+9}
  south_box:
    <<: *box
    model: {damping: 1.0, shot_noise: damped, nbar: 2.5e-4, volume: 0.49e+9}
