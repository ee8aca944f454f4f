$schema: https://json-schema.org/draft/2020-12/schema
description: A sample's observed data, and how to test them. See docs/significance.md.
type: object
additionalProperties: false
properties:
  measurement: {type: string, description: "A file of npcfcov's or encore's."}
  catalogue:
    description: Galaxies to measure as the sample's mocks are; or a list of their parts, such as caps.
    type: [string, array]
    items: {type: string}
    minItems: 1
    uniqueItems: true
  reader: {$ref: reader.schema.yaml}
  mocks: {type: string, description: A folder of measurements to rank among; by default the sample's mocks.}
  covariance: {enum: [model, fitted]}
  jobs: {type: integer, minimum: 2, maximum: 2048, description: Split the measurement over so many.}
  patches: {type: integer, minimum: 2, maximum: 64, description: Also cut the catalogue into so many.}
  gap: {type: number, minimum: 0, description: Dropped between those patches.}
  together_with:
    description: Other samples, whose data are further patches of the same test.
    type: array
    minItems: 1
    uniqueItems: true
    items: {type: string}
  name: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$", description: Of the test's files.}
  model: {type: string, description: The vector to test against.}
  template: {type: string}
  modes: {type: integer, minimum: 1}
  compression: {enum: [variance, signal]}
  covariance_error: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  stand_in: {type: string, description: What in the test is a stand-in; printed on each figure.}
