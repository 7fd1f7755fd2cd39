import { STATUS_CODES } from 'node:http'
import { jsonSchemaOf, type RouteInfo } from 'leaven/web'
import { isSchema, type Schema, type Schemas, withNested } from './schemas.ts'

export interface Parameter {
  readonly name: string
  readonly in: string
  readonly required: boolean
  readonly schema: Schema
}

export interface Operation {
  readonly operationId?: string
  readonly tags?: readonly string[]
  readonly summary?: string
  readonly parameters?: readonly Parameter[]
  readonly requestBody?: object
  readonly responses: Readonly<Record<string, object>>
  readonly security?: readonly Readonly<Record<string, readonly string[]>>[]
}

interface Field {
  readonly schema: Schema
  readonly required: boolean
}

const WITHOUT_BODY = ['204', '205', '304']

/**
 * Describes a controller's route. This is not left to `@fastify/swagger`, which writes an invalid
 * document for tuples and recursive types.
 */
export function operationOf(route: RouteInfo, schemas: Schemas): Operation {
  const { params, query, headers, body, log, openapi } = route.options
  const add = (
    schema: object | undefined,
    part: string,
    side: 'input' | 'output' = 'input',
  ): Schema => schemas.add({ ...jsonSchemaOf(schema ?? {}, side) }, `${route.name}.${part}`)

  const parameters = Object.entries({ path: params, query, header: headers }).flatMap(
    ([place, fields]) =>
      [...fieldsOf(add(fields, place), schemas)].map(([name, { schema, required }]) => ({
        name,
        in: place,
        required,
        description: schema.description,
        schema,
      })),
  )
  const responses = responsesOf(route).map(([status, schema]) => {
    const convert = (it: object): Schema => add(it, status, 'output')
    const described =
      byMediaType(schema, convert) ?? response(status, schema && convert(schema), schemas)
    return [
      status.toUpperCase(),
      { description: STATUS_CODES[status] ?? status, ...described },
    ] as const
  })
  return {
    operationId: route.name,
    tags: [route.controller],
    summary: log,
    ...openapi,
    parameters,
    requestBody:
      body &&
      (byMediaType(body, (it) => add(it, 'body')) ?? requestBody(add(body, 'body'), schemas)),
    responses: Object.fromEntries(responses),
  }
}

/** Fastify takes `{ content: { 'text/csv': { schema } } }` in the place of a schema. */
function byMediaType(declared: unknown, convert: (schema: object) => Schema): object | undefined {
  if (!isSchema(declared) || !isSchema(declared.content)) return undefined
  const content = Object.entries(declared.content as Record<string, { schema: object }>).map(
    ([type, { schema }]) => [type, { schema: convert(schema) }] as const,
  )
  return { ...declared, content: Object.fromEntries(content) }
}

/** The fields of an object schema, also through a reference, an intersection or a union. */
function fieldsOf(schema: Schema, schemas: Schemas): Map<string, Field> {
  const resolved = schemas.resolve(schema)
  if (resolved !== schema && resolved.$ref) return fieldsOf(resolved, schemas)
  const { properties, required, allOf, anyOf, oneOf } = resolved
  const fields = new Map<string, Field>()
  const within = (members: unknown): [string, Field][] =>
    [members].flat().flatMap((member) => (isSchema(member) ? [...fieldsOf(member, schemas)] : []))

  for (const [name, field] of [...within(anyOf), ...within(oneOf)]) {
    const other = fields.get(name)?.schema
    const either = other ? { anyOf: [other, field.schema] } : field.schema
    fields.set(name, { schema: either, required: false })
  }
  for (const [name, field] of within(allOf)) fields.set(name, field)
  for (const [name, value] of Object.entries(isSchema(properties) ? properties : {})) {
    const own = isSchema(value) ? value : {}
    // Validation fills in a default before it misses the value.
    const isNeeded = [required].flat().includes(name) && !('default' in schemas.resolve(own))
    fields.set(name, { schema: own, required: isNeeded })
  }
  return fields
}

function requestBody(schema: Schema, schemas: Schemas): object {
  const hasFile = [...fieldsOf(schema, schemas).values()].some((field) =>
    withNested(schemas.resolve(field.schema)).some(({ format }) => format === 'binary'),
  )
  const mediaType = hasFile ? 'multipart/form-data' : 'application/json'
  // Validation takes a missing body for null.
  const { anyOf, oneOf } = schemas.resolve(schema)
  const types = [schema, anyOf, oneOf]
    .flat()
    .filter(isSchema)
    .flatMap((it) => schemas.resolve(it).type)
  return { required: !types.includes('null'), content: { [mediaType]: { schema } } }
}

function responsesOf({ options }: RouteInfo): [status: string, schema: object | undefined][] {
  const { response, status } = options
  const entries = Object.entries(response ?? {})
  if (entries.length === 1 && entries[0]![0] === 'default') {
    return [[String(status ?? 200), entries[0]![1]]]
  }
  const byStatus = entries.filter(([key]) => /^[1-5](?:\d\d|xx)$/i.test(key))
  if (byStatus.length === 0) return [[String(status ?? 200), response]]
  const hasSuccess = byStatus.some(([key]) => (status ? key === String(status) : key < '400'))
  return hasSuccess ? byStatus : [[String(status ?? 200), undefined], ...byStatus]
}

function response(status: string, schema: Schema | undefined, schemas: Schemas): object {
  const { type, description = STATUS_CODES[status] ?? status } = schemas.resolve(schema ?? {})
  if (WITHOUT_BODY.includes(status)) return { description }
  // Fastify sends a string as it is, and anything else as JSON.
  const mediaType = !schema ? '*/*' : type === 'string' ? 'text/plain' : 'application/json'
  return { description, content: { [mediaType]: { schema: schema ?? {} } } }
}
