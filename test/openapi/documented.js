import { Validator } from '@seriousme/openapi-schema-validator'
import { Ajv2020 } from 'ajv/dist/2020.js'
import { controller } from 'leaven/web'
import { appFor } from '../support/app.js'

export const BOTH = ['@fastify/swagger', '@fastify/swagger-ui']

export const shop = (routes) => controller({ name: 'shop', routes })
export const none = () => {}

/** An application with these routes, and the document that it serves. */
export async function documented(t, routes, { components = [], ...options } = {}) {
  const app = await appFor(t, {
    packages: ['@fastify/swagger', 'jose'],
    components: [shop(routes), ...components],
    ...options,
  })
  const document = (await app.inject('/v3/api-docs')).json()
  await checkValid(t, document)
  return { app, document, paths: document.paths, schemas: document.components.schemas }
}

/** The validator does not look into schemas, or compare a path with its parameters. */
export async function checkValid(t, document) {
  t.same(await new Validator().validate(structuredClone(document)), { valid: true })
  const ajv = new Ajv2020()
  const schemas = Object.values(document.components.schemas)
  JSON.stringify(document.paths, (key, value) => (key === 'schema' && schemas.push(value), value))
  t.same(
    schemas.filter((schema) => !ajv.validateSchema(schema)),
    [],
    'its schemas are JSON Schema 2020-12',
  )
  const misfits = Object.entries(document.paths).filter(([path, item]) =>
    Object.values(item).some(({ parameters = [] }) => {
      const named = parameters.flatMap((it) => (it.in === 'path' ? `{${it.name}}` : []))
      return named.join() !== (path.match(/\{.*?\}/g) ?? []).join()
    }),
  )
  t.same(misfits, [], 'its paths have their parameters')
}

/** A function that checks a value as a reader of the document would. */
export function checkerOf({ components }, schema) {
  return new Ajv2020({ strict: false }).compile({ ...schema, components })
}
