import type { Static, TObject, TProperties } from 'typebox'
import type { Handle } from '../container/key.ts'
import { define, kindOf } from '../diagnostics/definition.ts'
import { failure } from '../diagnostics/errors.ts'
import { callSite, type Site } from '../diagnostics/site.ts'
import type { Schema } from './binding/schema.ts'

/** The properties under one prefix. Inject it, or pass it to `config.bind`. */
export interface Properties<T = unknown> extends Handle<T> {
  readonly kind: 'properties'
  readonly prefix: string
  /** @internal */ readonly schema: Schema
  /** @internal */ readonly site: Site
}

/**
 * Describes the properties under a prefix, once: for binding, checking, docs and editors.
 * The field `maxSize` is set as `max-size`, `maxSize` or `MAX_SIZE`.
 *
 * @example
 * export const HelloProperties = properties('hello', {
 *   name: Type.String({ default: 'world', description: 'Who is speaking.' }),
 *   timeout: Duration({ default: '30s' }),
 * })
 */
export function properties<Fields extends TProperties>(
  prefix: string,
  fields: Fields | TObject<Fields>,
): Properties<Readonly<Static<TObject<Fields>>>> {
  const site = callSite()
  if (!/^[\w-]+(?:\.[\w-]+)*$/.test(prefix)) {
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The properties at ${site.describe(process.cwd())} have the prefix '${prefix}'.`,
      "Use words joined by dots and dashes, such as 'shop.http-client'.",
    )
  }
  const schema = fields.type === 'object' ? fields : objectOf(fields as TProperties)
  return define({ kind: 'properties', name: prefix, prefix, schema, site })
}

export function isProperties(value: unknown): value is Properties {
  return kindOf(value) === 'properties'
}

function objectOf(fields: TProperties): object {
  const required = Object.keys(fields).filter((name) => !('~optional' in fields[name]!))
  return { type: 'object', properties: fields, required }
}
