import { ABSENT } from '../standard/library.ts'
import type { Schema } from './normalize.ts'

const ALL_BUT_OBJECTS = ['array', 'string', 'number', 'boolean', 'null']

/** One part of a response's schema, written so that a projection can follow it. */
export function forOutput(part: Schema): Schema {
  // `Type.BigInt()` has a type that JSON Schema lacks.
  if (part.type === 'bigint') return { type: 'integer' }
  // To JSON Schema, a lone `items` would let any object pass whole.
  if (Object.keys(part).join() === 'items') return { ...part, type: ALL_BUT_OBJECTS }
  return withKeysAsFields(part)
}

/** A record whose keys are listed has those fields, and no others. */
function withKeysAsFields(part: Schema): Schema {
  const { propertyNames, additionalProperties: value = {}, ...rest } = part
  const keys = propertyNames && literalsOf(propertyNames)
  if (!keys || !value || part.patternProperties) return part
  const fields = Object.fromEntries(keys.map((key) => [String(key), value]))
  return { ...rest, properties: { ...fields, ...part.properties } }
}

function literalsOf(schema: Schema): readonly unknown[] | undefined {
  if ('const' in schema) return [schema.const]
  const members = schema.anyOf?.map(literalsOf)
  return schema.enum ?? (members?.includes(undefined) ? undefined : members?.flat())
}

/** A pattern has lost its flags on the way here, and a format means what the library says it does. */
export function withoutLibraryChecks(part: Schema & { pattern?: string }): Schema {
  const { pattern: _, format, additionalProperties, required, ...rest } = part
  const { properties = {} } = part
  // Closed objects in an intersection would refuse each other's fields. They are trimmed by now.
  const isImplied = additionalProperties === false && Object.keys(properties).length > 0
  return {
    ...rest,
    ...(format === 'binary' && { format }),
    ...(additionalProperties !== undefined && !isImplied && { additionalProperties }),
    ...(required && { required: required.filter((name) => !mayBeUndefined(properties[name])) }),
  }
}

/** JSON has no field for such a value. */
function mayBeUndefined(schema: (Schema & { $comment?: string }) | undefined): boolean {
  if (!schema) return false
  const isAny = Object.keys(schema).length === 0
  return isAny || schema.$comment === ABSENT || (schema.anyOf ?? []).some(mayBeUndefined)
}
