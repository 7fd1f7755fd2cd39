import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { editorSchema } from '../config/metadata.ts'
import type { Properties } from '../config/properties.ts'
import { installation } from '../diagnostics/installation.ts'
import { failure } from './errors.ts'

export const SCHEMA_FILE = 'application.schema.json'

interface Schema {
  readonly title?: string
  readonly $ref?: string
  readonly properties?: Readonly<Record<string, Schema>>
}

/** The schema of every built-in property, installed or not, and of these groups. */
export function editorSchemaText(groups: readonly Properties[]): string {
  const builtIn = JSON.parse(
    readFileSync(join(installation, 'dist', SCHEMA_FILE), 'utf8'),
  ) as Schema
  const schema = merged(builtIn, editorSchema(groups))
  // `leaven add` writes its blocks under such keys, which cannot collide with a `leaven:` above.
  const dotted = Object.keys(schema.properties?.leaven?.properties ?? {}).map((name) => [
    `leaven.${name}`,
    { $ref: `#/properties/leaven/properties/${name}` },
  ])
  const properties = { ...schema.properties, ...Object.fromEntries(dotted) }
  return `${JSON.stringify({ ...schema, properties }, null, 1)}\n`
}

export function writeEditorSchema(root: string, groups: readonly Properties[]): string {
  const file = join(root, SCHEMA_FILE)
  const { title }: Schema = editorSchema([])
  if (existsSync(file) && !readFileSync(file, 'utf8').includes(`"${title}"`)) {
    throw failure(
      'LEAVEN_CLI_FILE_EXISTS',
      `${file} exists, and Leaven did not write it.`,
      'Move it away, and run the command again.',
    )
  }
  writeFileSync(file, editorSchemaText(groups))
  return SCHEMA_FILE
}

function merged(base: Schema | undefined, own: Schema): Schema {
  if (!base?.properties || !own.properties) return own
  const known = new Map(Object.entries(base.properties))
  for (const [name, it] of Object.entries(own.properties))
    known.set(name, merged(known.get(name), it))
  return { ...own, properties: Object.fromEntries(known) }
}
