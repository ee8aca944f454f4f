# A survey's mocks with their randoms: measure them, and compare their covariance with the model's.
# Lengths are in Mpc/h, and paths start from the folder that you run in.
# A line such as "# count: 20" is an option: remove the "# " to use it. docs/config.md has every key.
name: survey                              # the results go to results/<name>
bins: {min: 20, max: 160, count: 10}      # of the distance from the primary to each endpoint

samples:
  mine:
    spaces: [redshift]
    catalogues:
      files: mocks/*.fits                 # EDIT: a folder or a pattern, with one catalogue a mock
      # count: 20                         # only the first so many, for a trial
      reader: &reader                     # columns, weights and cuts: see docs/inputs.md
        format: desi                      # EDIT: whose column names and weights the files have
        redshift_range: [0.4, 0.6]        # EDIT
    randoms:
      files: randoms.fits                 # EDIT: one large file, or a pattern for many sets
      reader: *reader                     # the same as the catalogues'
    measure:
      order: 4                            # the N of the N-point function
      lmax: 2                             # one more is counted, for the edge correction
      method: pooled                      # does the randoms' work once for all mocks
      disconnected: counts                # stays accurate where the survey is thin
      # batch: 10                         # mocks for each job
      # threads: 4                        # for each job
    model:
      lmax: 2                             # the multiplets to compare, of those measured
      window: true                        # from the randoms, in place of a density and a volume
      response: 1.65                      # the leading non-Gaussian term; or: measured
      tree_bias: 2                        # EDIT: the galaxies' linear bias, for gravity's terms
      damping: none                       # a measured spectrum needs none
      # min_gap: 2                        # leave out tuples with adjacent bins
    # With no spectrum, the model takes the mocks' measured one.
    # spectrum: {file: pk.txt}            # k, P0 of the galaxies, without shot noise
