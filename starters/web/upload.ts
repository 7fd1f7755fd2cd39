import { Type } from 'leaven'
import type { TSchemaOptions, TUnsafe } from 'typebox'
import { lenientForm } from './standard/forms.ts'
import { isStandard } from './standard/schema.ts'

/**
 * A file in a multipart form. The handler gets a standard `File`, held in memory.
 *
 * @example
 * route.post('/', { body: Type.Object({ photo: Upload() }) }, ({ body }) => body.photo.size)
 */
export function Upload(options: TSchemaOptions = {}): TUnsafe<File> {
  return Type.Unsafe<File>({ ...options, type: 'string', format: 'binary' })
}

export function hasUpload(schema: unknown): boolean {
  if (isStandard(schema)) return hasUpload(lenientForm(schema, 'input', 'read'))
  if (typeof schema !== 'object' || schema === null) return false
  return ('format' in schema && schema.format === 'binary') || Object.values(schema).some(hasUpload)
}
