import { arktype } from './arktype.ts'
import type { Library, Use } from './library.ts'
import { isStandard, type JsonSchema, type Side, type StandardSchema } from './schema.ts'
import { valibot } from './valibot.ts'
import { zod } from './zod.ts'

const LIBRARIES = new Map(Object.entries({ zod, valibot, arktype }))

export function libraryOf(schema: StandardSchema): Library {
  return LIBRARIES.get(schema['~standard'].vendor) ?? {}
}

/**
 * A route's schema as JSON Schema, whichever library it is from: the `input` of a part of the
 * request, or the `output` of a response. A schema that has no such form gives `{}`, which is open.
 *
 * @example
 * jsonSchemaOf(z.object({ id: z.int() }), 'input') // { type: 'object', properties: … }
 */
export function jsonSchemaOf(schema: object, side: 'input' | 'output'): object {
  return isStandard(schema) ? (lenientForm(schema, side, 'describe') ?? {}) : schema
}

export function lenientForm(schema: StandardSchema, side: Side, use: Use): JsonSchema | undefined {
  try {
    return convert(schema, side, use)
  } catch {
    return use === 'read' && !schema['~standard'].jsonSchema
      ? libraryOf(schema).sketch?.(schema)
      : undefined
  }
}

/** The form of a response's schema. Without one that names its fields, all of them would be sent. */
export function filteringForm(schema: StandardSchema): JsonSchema {
  try {
    const form = convert(schema, 'output', 'filter')
    if (hasLostShape(lenientForm(schema, 'input', 'describe'), form)) {
      throw new Error('a transformation does not say which fields it gives')
    }
    return form
  } catch (cause) {
    const { vendor, jsonSchema } = schema['~standard']
    const remedy = jsonSchema
      ? 'Declare the value as the handler returns it'
      : vendor === 'valibot'
        ? 'Wrap it in toStandardJsonSchema of @valibot/to-json-schema'
        : "Give its library's JSON Schema of it, such as z.toJSONSchema(schema)"
    const reason = cause instanceof Error ? cause.message.replace(/\.$/, '') : String(cause)
    throw new Error(
      `its ${vendor} schema cannot remove undeclared fields, because ${reason}. ${remedy}`,
      { cause },
    )
  }
}

function convert(schema: StandardSchema, side: Side, use: Use): JsonSchema {
  const { jsonSchema } = schema['~standard']
  if (!jsonSchema) throw new Error('it has no JSON Schema form')
  const libraryOptions = libraryOf(schema).options?.(use)
  return { ...jsonSchema[side]({ target: 'draft-07', libraryOptions }) }
}

/** Whether the output is open where the input is not. ArkType writes a transformation so, unasked. */
function hasLostShape(input: unknown, output: unknown, name = ''): boolean {
  if (typeof input !== 'object' || typeof output !== 'object' || !input || !output) return false
  const hasShape = (it: object): boolean =>
    Object.keys(it).some((key) => /^(?:type|\$ref|const|enum|not|(?:any|one|all)Of)$/.test(key))
  if (name !== 'properties' && hasShape(input) && !hasShape(output)) return true
  return Object.entries(output).some(([key, it]) => hasLostShape(Reflect.get(input, key), it, key))
}
