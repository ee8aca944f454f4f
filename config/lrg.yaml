# Is there a parity-odd 4PCF in SDSS DR7's luminous red galaxies? This is `npcfcov analyse` as a
# config. The files are Rohin Kumar's copies of the DR7-Full sample of Kazin et al. (2010), with
# angles as HEALPix pixels and no weights: docs/tutorials/significance.md says what they can show.
# To take the files from a folder: --config 'downloads={folder: /path/to/it}'
name: lrg
bins: {min: 20, max: 160, count: 10}

downloads:
  sets: [lrg]

samples:
  lrg:
    spaces: [redshift]
    data:
      catalogue: data/lrg/pixdatadr72VAGCfull.dat
      reader: {nside: 512, ordering: ring, ra_range: [100, 270], omega_m: 0.31}
    randoms: {files: data/lrg/pixrand200kdr72.dat}
    measure: {lmax: 4, parity: odd, method: pooled, disconnected: counts, regions: auto}
    model: {lmax: 4, parity: odd, window: true, response: 1.65, tree_bias: 2, damping: none}
