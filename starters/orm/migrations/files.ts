import { createHash } from 'node:crypto'
import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { join, relative, resolve } from 'node:path'
import type { Resolved } from 'leaven'
import type { Dialect } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { SqlInitProperties } from '../properties.ts'

export interface Script {
  /** From the root, for messages. */
  readonly path: string
  readonly text: string
}

const DIALECT_NAMES: Readonly<Record<Dialect, readonly string[]>> = {
  mysql: ['mysql', 'mariadb'],
  postgres: ['postgres', 'postgresql'],
  sqlite: ['sqlite'],
}

/** By name. A file in the dialect's folder replaces the common one of its name. */
export function migrationFiles(
  root: string,
  location: string,
  dialect: Dialect,
): Map<string, Script> {
  const scripts = new Map<string, Script>()
  for (const name of ['', ...DIALECT_NAMES[dialect]]) {
    const folder = resolve(root, location, name)
    for (const file of existsSync(folder) ? readdirSync(folder) : []) {
      if (/^[^.].*\.sql$/i.test(file))
        scripts.set(file.slice(0, -4), read(root, join(folder, file)))
    }
  }
  return scripts
}

export function initScripts(
  root: string,
  kind: 'schema' | 'data',
  settings: Resolved<typeof SqlInitProperties>,
  dialect: Dialect,
): Script[] {
  const platforms = settings.platform ? [settings.platform] : DIALECT_NAMES[dialect]
  const usual = [...platforms.map((platform) => `${kind}-${platform}`), kind]
  const locations = settings[`${kind}Locations`] ?? usual.map((name) => `optional:${name}.sql`)
  return locations.flatMap((location) => {
    const path = resolve(root, location.replace(/^(?:optional:)?(?:classpath\*?:\/?|file:)?/, ''))
    const isAbsent = location.startsWith('optional:') && !existsSync(path)
    return isAbsent ? [] : read(root, path, settings.encoding)
  })
}

/** Part of the stored format: SHA-256 of the text, without the line ends that finish it. */
export function checksumOf({ text }: Script): string {
  return createHash('sha256')
    .update(text.replace(/(?<!\n)\n+$/, ''))
    .digest('hex')
}

/** Without a byte order mark, and with `\n` for every line end. */
function read(root: string, file: string, encoding = 'UTF-8'): Script {
  const path = relative(root, file)
  try {
    const text = new TextDecoder(encoding, { fatal: true }).decode(readFileSync(file))
    return { path, text: text.replace(/\r\n?/g, '\n') }
  } catch (error) {
    throw failure(
      'LEAVEN_MIGRATION_INVALID',
      `${path} cannot be read: ${reasonOf(error)}`,
      `Check that it is a file under the application's root, and saved as ${encoding}.`,
      error,
    )
  }
}
