$schema: https://json-schema.org/draft/2020-12/schema
description: Public files to put in data/<set>/ before the run. See docs/boss.md.
type: object
additionalProperties: false
required: [sets]
properties:
  sets: {type: array, minItems: 1, uniqueItems: true, items: {enum: [boss, nseries, cmass_density, cmass_counts, cmass_masks, lrg]}}
  folder: {type: string, description: "Take them from here, and download nothing."}
  address: {type: string, description: A mirror with the same paths.}
  own_spectra:
    description: By file name, the samples that take that table as their spectrum if the user has it.
    type: object
    additionalProperties: {type: array, minItems: 1, items: {type: string}}
  own_scatter:
    description: By file name, tables of mocks' standard deviations that the user has, to draw beside models.
    type: object
    propertyNames: {pattern: "^[A-Za-z0-9_-]+\\.csv$"}
    additionalProperties:
      type: object
      additionalProperties: false
      required: [title, models]
      properties:
        title: {type: string, description: What the mocks are.}
        models:
          description: By legend entry, the sample whose model is drawn.
          type: object
          minProperties: 1
          additionalProperties: {type: string}
