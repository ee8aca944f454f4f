$schema: https://json-schema.org/draft/2020-12/schema
$ref: density_reader.schema.yaml
description: The footprint of generated mocks, or of a window.
type: object
additionalProperties: false
required: [omega_m]
properties:
  ra: {$ref: "#/$defs/range"}
  dec: {$ref: "#/$defs/range"}
  mask: {type: string, description: "A HEALPix map of completeness, in place of ra and dec."}
  mask_reader:
    description: The options of npcfcov.read_sky_map.
    type: object
    additionalProperties: false
    properties:
      column: {type: [string, integer], minimum: 0}
      ordering: {enum: [ring, nested]}
      coordinates: {enum: [equatorial, galactic, ecliptic]}
      threshold: {type: number, minimum: 0, description: Pixels above it are complete.}
  redshift: {$ref: "#/$defs/column"}
  density: {$ref: "#/$defs/column"}
  counts:
    description: The observed galaxies in each bin, whose edges are then the redshifts.
    type: array
    items: {type: number, minimum: 0}
    minItems: 1
  counts_file: {type: string, description: A table of such counts.}
  columns: {type: array, items: {type: [string, integer], minimum: 0}, minItems: 1, maxItems: 3}
  file: {type: string, description: "A table of n(z), in place of redshift and density."}
  redshift_range: {$ref: "#/$defs/range", description: The part of n(z) to take.}
  omega_m: {$ref: "#/$defs/positive"}
  fkp_power: {type: number, minimum: 0}
  collision_arcsec: {$ref: "#/$defs/positive", description: The least angle between two fibres.}
  double_weights:
    description: The share of the galaxies that stand for a neighbour without a redshift.
    type: number
    minimum: 0
    maximum: 0.5

$defs:
  positive: {type: number, exclusiveMinimum: 0}
  range: {type: array, items: {type: number}, minItems: 2, maxItems: 2}
  column: {type: array, items: {type: number, minimum: 0}, minItems: 2}
