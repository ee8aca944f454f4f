$schema: https://json-schema.org/draft/2020-12/schema
title: How to read a catalogue
description: The options of npcfcov.io.catalogues.read_catalogue; see docs/inputs.md.
type: object
additionalProperties: false
properties:
  format:
    description: >-
      The container or the layout. The default, auto, recognises all but patchy, boss and desi,
      which also set the weights and the fiducial cosmology.
    enum: [auto, text, fits, hdf5, numpy, bigfile, quijote_fof, rockstar, patchy, boss, desi]
  table:
    description: The FITS HDU, the HDF5 or bigfile group, or the array of an .npz file.
    type: [string, integer]
  columns:
    description: For each role, the name of a column or its index from 0.
    type: object
    additionalProperties: false
    properties:
      x: {description: Comoving x., type: [string, integer], minimum: 0}
      y: {description: Comoving y., type: [string, integer], minimum: 0}
      z: {description: Comoving z., type: [string, integer], minimum: 0}
      position: {description: One column of 3-vectors., type: [string, integer], minimum: 0}
      ra: {description: Right ascension in degrees., type: [string, integer], minimum: 0}
      dec: {description: Declination in degrees., type: [string, integer], minimum: 0}
      pixel: {description: A HEALPix pixel in place of ra and dec., type: [string, integer], minimum: 0}
      redshift: {description: Observed redshift., type: [string, integer], minimum: 0}
      cz: {description: Observed redshift times c in km/s., type: [string, integer], minimum: 0}
      weight:
        description: One column, or a list of columns to multiply; an empty list gives unit weights.
        type: [string, integer, array]
        minimum: 0
        items: {type: [string, integer], minimum: 0}
      velocity:
        description: Peculiar velocity in km/s, as 3-vectors or the z component.
        type: [string, integer]
        minimum: 0
      velocity_offset:
        description: Redshift-space displacement in the file's unit of length, likewise.
        type: [string, integer]
        minimum: 0
      mass: {description: What min_mass cuts on., type: [string, integer], minimum: 0}
      particles: {description: What min_particles cuts on., type: [string, integer], minimum: 0}
      density:
        description: The data's mean number density at each object, in (h/Mpc)^3.
        type: [string, integer]
        minimum: 0
  length_unit:
    description: The file's unit of length in Mpc/h, such as 0.001 for kpc/h, if not the stated one.
    type: number
    exclusiveMinimum: 0
  min_mass:
    description: Keep halos of at least this mass, in Msun/h for Quijote and Rockstar.
    type: number
    minimum: 0
  min_particles:
    description: Keep halos with at least this many particles.
    type: integer
    minimum: 0
  hosts_only:
    description: Leave out subhalos, keeping the rows whose PID is -1.
    type: boolean
  snapshot_redshift:
    description: The redshift at which velocities become displacements, if not the file's.
    type: number
    minimum: 0
  box:
    description: The side in Mpc/h at which displaced objects wrap around, if not the file's.
    type: number
    exclusiveMinimum: 0
  omega_m:
    description: The matter density of the flat LCDM model that gives distances and H(z).
    type: number
    exclusiveMinimum: 0
    maximum: 1
  redshift_range:
    description: Keep objects on the sky with low <= redshift < high.
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
  ra_range:
    description: Keep objects with low <= RA < high, in degrees; [-60, 60] crosses RA = 0.
    type: array
    items: {type: number}
    minItems: 2
    maxItems: 2
  nside:
    description: The HEALPix resolution of the column of pixels.
    type: integer
    minimum: 1
  ordering:
    description: How those pixels are numbered.
    enum: [ring, nested]
  fkp_power:
    description: P0 of Patchy's FKP weight in (Mpc/h)^3; 10000 by default, and 0 for no FKP weight.
    type: number
    minimum: 0
  select:
    description: By column, the value or values to keep; an empty mapping keeps rows of any flag.
    type: object
    additionalProperties:
      type: [number, boolean, array]
      items: {type: [number, boolean]}
  drop_missing:
    description: Leave out the rows that lack a value that is needed, in place of refusing them.
    type: boolean
