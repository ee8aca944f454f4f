$schema: https://json-schema.org/draft/2020-12/schema
title: npcfcov's workflow settings
description: Lengths are in Mpc/h, wavenumbers in h/Mpc and densities in (h/Mpc)³. See docs/config.md.
type: object
additionalProperties: false
required: [samples]
properties:
  name: {$ref: "#/$defs/name", default: custom, description: Outputs go to results/<name>.}
  seed: {type: integer, minimum: 0, default: 2021}
  bins: {$ref: "#/$defs/bins", default: {min: 20, max: 160, count: 10}}
  model: {$ref: "#/$defs/model", default: {}, description: Defaults for every sample's model.}
  downloads: {$ref: downloads.schema.yaml}
  samples:
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/name", not: {enum: [figures, logs]}}
    additionalProperties: {$ref: "#/$defs/sample"}

$defs:
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"}
  positive: {type: number, exclusiveMinimum: 0}
  count: {type: integer, minimum: 1}
  range: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  column: {type: array, items: {type: number, minimum: 0}, minItems: 2}
  multiplets: {type: array, minItems: 1, uniqueItems: true, items: {type: string, pattern: "^[0-9() -]+$"}}
  response: {type: [number, string], minimum: 0, pattern: "^measured$"}
  match_2pcf: {type: [boolean, string], description: "The sample's own 2PCFs, or a folder or glob of others."}

  bins:
    description: Either min, max and count, or edges.
    type: object
    additionalProperties: false
    properties:
      min: {type: number, minimum: 0}
      max: {$ref: "#/$defs/positive"}
      count: {$ref: "#/$defs/count"}
      edges: {$ref: "#/$defs/column"}

  sample:
    description: One set of mocks, from mocks, catalogues or measurements; with none, a model alone.
    type: object
    additionalProperties: false
    properties:
      title: {type: string, description: What the figures call the sample.}
      stand_in: {type: string, description: What these mocks stand in for; printed on each figure.}
      figures:
        type: array
        uniqueItems: true
        default: [standard]
        items:
          enum: [standard, lognormal, quijote, patchy, odd_parity, redshift_model, full_estimator,
                 three_point, five_point, no_fit, residual]
      spaces: {type: array, minItems: 1, uniqueItems: true, items: {enum: [real, redshift]}, default: [real]}
      bins: {$ref: "#/$defs/bins"}
      box:
        description: The side, or three sides, of a periodic box.
        type: [number, array]
        exclusiveMinimum: 0
        items: {$ref: "#/$defs/positive"}
        minItems: 3
        maxItems: 3
      spectrum:
        $ref: spectrum_reader.schema.yaml
        description: From exactly one of cosmology and file, with the options of its reader.
        type: object
        additionalProperties: false
        properties:
          cosmology:
            type: object
            additionalProperties: false
            required: [omega_m, omega_b, h, n_s, sigma8]
            properties:
              omega_m: {$ref: "#/$defs/positive"}
              omega_b: {$ref: "#/$defs/positive"}
              h: {$ref: "#/$defs/positive"}
              n_s: {type: number}
              sigma8: {$ref: "#/$defs/positive"}
          redshift: {type: number, minimum: 0}
          nonlinear: {type: boolean}
          file: {type: string}
          bias: {$ref: "#/$defs/positive"}
          growth_rate: {type: number, minimum: 0}
        dependentRequired: {cosmology: [redshift]}
      mocks:
        type: object
        additionalProperties: false
        required: [count]
        properties:
          generator: {enum: [lognormal, target, nbodykit], default: lognormal}
          count: {type: integer, minimum: 2}
          nbar: {$ref: "#/$defs/positive"}
          mesh: {type: integer, minimum: 4}
          cell: {$ref: "#/$defs/positive"}
      survey: {$ref: survey.schema.yaml}
      catalogues:
        type: object
        additionalProperties: false
        required: [files]
        properties:
          files: {type: string, description: A folder or a glob pattern.}
          count: {type: integer, minimum: 2, description: Use only the first so many.}
          displace: {type: boolean, description: Move points along z for the redshift space.}
          reader: {$ref: reader.schema.yaml, default: {}}
      measurements:
        type: object
        additionalProperties: false
        required: [folder]
        properties:
          folder: {type: string, description: Holds encore's files or npcfcov's.}
          periodic: {type: boolean, description: That encore ran on periodic boxes.}
      randoms:
        description: Read from files, or else generated. All mocks of the sample share them.
        type: object
        additionalProperties: false
        properties:
          files: {type: string}
          reader: {$ref: reader.schema.yaml}
          sets: {$ref: "#/$defs/count"}
          density: {$ref: "#/$defs/positive", description: Of a generated set, over the data's.}
      measure:
        type: object
        additionalProperties: false
        default: {}
        properties:
          order: {type: integer, minimum: 2, maximum: 6, default: 4}
          lmax: {type: integer, minimum: 0, maximum: 10}
          multiplets: {$ref: "#/$defs/multiplets"}
          parity: {enum: [all, even, odd]}
          method: {enum: [sets, pooled]}
          edge_lmax: {type: integer, minimum: 0, maximum: 11}
          disconnected: {enum: [means, counts]}
          encore_disconnected: {type: boolean}
          volume_term: {enum: [fourier, lattice]}
          k_max: {$ref: "#/$defs/positive"}
          regions: {type: [integer, string], minimum: 8, maximum: 2048, pattern: "^auto$"}
          batch: {$ref: "#/$defs/count", default: 25}
          threads: {$ref: "#/$defs/count", default: 1}
      model: {$ref: "#/$defs/model", default: {}}
      no_fit:
        description: A second model, which needs no fit, to show beside the sample's own.
        type: object
        additionalProperties: false
        properties:
          lmax: {type: integer, minimum: 0}
          multiplets: {$ref: "#/$defs/multiplets"}
          parity: {enum: [all, even, odd]}
          power: {enum: [input, measured]}
          response: {$ref: "#/$defs/response"}
          tree_bias: {type: number, minimum: 1, maximum: 10}
          match_2pcf: {$ref: "#/$defs/match_2pcf"}
          random_sets: {type: integer, minimum: 0}
          random_density: {$ref: "#/$defs/positive"}
          shared_randoms: {type: boolean}
      data: {$ref: data.schema.yaml}
      fit:
        type: object
        additionalProperties: false
        default: {}
        properties:
          multiplets: {$ref: "#/$defs/multiplets"}
          joint: {type: boolean}
          nbar_range: {$ref: "#/$defs/range"}
          volume_range: {$ref: "#/$defs/range"}

  model:
    type: object
    additionalProperties: false
    properties:
      order: {type: integer, minimum: 2, maximum: 6}
      lmax: {type: integer, minimum: 0}
      multiplets: {$ref: "#/$defs/multiplets"}
      parity: {enum: [all, even, odd]}
      cross: {$ref: "#/$defs/multiplets", description: The columns of a cross block.}
      min_gap: {$ref: "#/$defs/count"}
      bin_tuples: {type: array, minItems: 1, items: {type: array, items: {type: integer}}}
      power: {enum: [input, measured]}
      damping: {type: [number, "null"], exclusiveMinimum: 0}
      shot_noise: {enum: [exact, damped, cut]}
      rsd: {type: boolean}
      terms: {enum: [connected, partial, full]}
      random_sets: {type: integer, minimum: 0}
      random_density: {$ref: "#/$defs/positive"}
      shared_randoms: {type: boolean}
      nbar: {$ref: "#/$defs/positive"}
      volume: {$ref: "#/$defs/positive"}
      window: {type: [boolean, string], description: "Count the survey's window, or read a stored one."}
      galaxies: {$ref: "#/$defs/positive"}
      local_density: {enum: [auto, column, randoms]}
      response: {$ref: "#/$defs/response"}
      tree_bias: {type: number, minimum: 1, maximum: 10}
      finite_box: {type: boolean}
      match_2pcf: {$ref: "#/$defs/match_2pcf"}
      density_table:
        $ref: density_reader.schema.yaml
        description: n(z), for the effective density and volume or for the window.
        type: object
        additionalProperties: false
        required: [file, omega_m]
        properties:
          file: {type: string}
          area: {$ref: "#/$defs/positive", description: In square degrees.}
          omega_m: {$ref: "#/$defs/positive"}
          fkp_power: {type: number, minimum: 0}
