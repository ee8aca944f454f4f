$schema: https://json-schema.org/draft/2020-12/schema
$ref: density_reader.schema.yaml
description: The footprint of generated mocks, or of a window.
type: object
additionalProperties: false
required: [ra, dec, omega_m]
properties:
  ra: {$ref: "#/$defs/range"}
  dec: {$ref: "#/$defs/range"}
  redshift: {$ref: "#/$defs/column"}
  density: {$ref: "#/$defs/column"}
  file: {type: string, description: "A table of n(z), in place of redshift and density."}
  redshift_range: {$ref: "#/$defs/range", description: The part of that table to take.}
  omega_m: {$ref: "#/$defs/positive"}
  fkp_power: {type: number, minimum: 0}

$defs:
  positive: {type: number, exclusiveMinimum: 0}
  range: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  column: {type: array, items: {type: number, minimum: 0}, minItems: 2}
