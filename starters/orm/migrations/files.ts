import { constants, isUtf8 } from 'node:buffer'
import { createHash } from 'node:crypto'
import { existsSync, readFileSync, statSync } from 'node:fs'
import { relative, resolve } from 'node:path'
import type { LeavenError, Resolved } from 'leaven'
import type { Dialect } from 'leaven/datasource'
import { failure, reasonOf } from '../errors.ts'
import type { SqlInitProperties } from '../properties.ts'

export const DIALECT_NAMES: Readonly<Record<Dialect, readonly string[]>> = {
  mysql: ['mysql', 'mariadb'],
  postgres: ['postgres', 'postgresql'],
  sqlite: ['sqlite'],
}

const MEGABYTE = 1024 * 1024
const MOST_BYTES = constants.MAX_STRING_LENGTH

/** A file of SQL, which is read when it is first needed. */
export class SqlFile {
  /** From the root, for messages. */
  readonly path: string
  readonly #file: string
  readonly #encoding: string | undefined
  #text: string | undefined
  #checksum: string | undefined

  constructor(root: string, file: string, encoding?: string) {
    this.path = relative(root, file)
    this.#file = file
    this.#encoding = encoding
  }

  /** Without a byte order mark, and with its line ends as they were written. */
  get text(): string {
    return (this.#text ??= this.#decode(this.#bytes()))
  }

  /**
   * Part of the stored format: SHA-256 of the text, with `\n` for every line end, and without those
   * that finish it. What can be read as UTF-8 is, so that no setting changes a stored checksum.
   */
  get checksum(): string {
    if (this.#checksum !== undefined) return this.#checksum
    const bytes = this.#bytes()
    const text = isUtf8(bytes) ? new TextDecoder().decode(bytes) : this.text
    const lines = text.replace(/\r\n?/g, '\n').replace(/(?<!\n)\n+$/, '')
    return (this.#checksum = createHash('sha256').update(lines).digest('hex'))
  }

  /** The entries of `<file>.conf`, in which Flyway takes settings for one script. */
  get settings(): ReadonlyMap<string, string> {
    const file = `${this.#file}.conf`
    const lines = existsSync(file)
      ? this.#bytes(file)
          .toString()
          .split(/[\r\n]/)
      : []
    return new Map(
      lines.flatMap((line) => {
        const [, key, value] = /^([^#!=:\s]+)\s*[=:]?\s*(.*)/.exec(line.trim()) ?? []
        return key ? [[key, value!] as const] : []
      }),
    )
  }

  #bytes(file = this.#file): Buffer {
    let size: number
    try {
      size = statSync(file).size
      if (size <= MOST_BYTES) return readFileSync(file)
    } catch (error) {
      throw this.#unreadable(error, "Check that it is a file under the application's root.")
    }
    throw failure(
      'LEAVEN_MIGRATION_INVALID',
      `${this.path} is too large: its size is ${Math.round(size / MEGABYTE)} MB, and the limit is ${Math.round(MOST_BYTES / MEGABYTE)} MB.`,
      "Split it, or load it with the database's own client.",
    )
  }

  #decode(bytes: Buffer): string {
    const marked = { fffe: 'UTF-16LE', feff: 'UTF-16BE' }[bytes.toString('hex', 0, 2)]
    const encoding = marked ?? this.#encoding ?? this.settings.get('encoding') ?? 'UTF-8'
    // SQL begins with a character of ASCII, which has a zero byte only in the wide encodings.
    const isWide = marked
      ? bytes.length > 3 && bytes.readUInt16BE(2) === 0
      : bytes.subarray(0, 4).includes(0)
    if (isWide && (marked || !/^utf-?16/i.test(encoding))) {
      throw this.#unreadable(
        'its encoding seems to be UTF-16 without a byte order mark, or UTF-32.',
        'Save it as UTF-8.',
      )
    }
    try {
      return new TextDecoder(encoding, { fatal: true }).decode(bytes)
    } catch (error) {
      const isDump = /^-- (?:MySQL|MariaDB) dump/m.test(bytes.toString('latin1', 0, 200))
      throw this.#unreadable(
        error,
        isDump ? 'Dump it again with --hex-blob.' : `Save it as ${encoding}.`,
      )
    }
  }

  #unreadable(cause: unknown, action: string): LeavenError {
    const message = `${this.path} cannot be read: ${reasonOf(cause)}`
    return failure(
      'LEAVEN_MIGRATION_INVALID',
      message,
      action,
      cause instanceof Error ? cause : undefined,
    )
  }
}

export function initFiles(
  root: string,
  kind: 'schema' | 'data',
  settings: Resolved<typeof SqlInitProperties>,
  dialect: Dialect,
): SqlFile[] {
  const platforms = settings.platform ? [settings.platform] : DIALECT_NAMES[dialect]
  const usual = [...platforms.map((platform) => `${kind}-${platform}`), kind]
  const locations = settings[`${kind}Locations`] ?? usual.map((name) => `optional:${name}.sql`)
  return locations.flatMap((location) => {
    const path = resolve(root, location.replace(/^(?:optional:)?(?:classpath\*?:\/?|file:)?/, ''))
    const isAbsent = location.startsWith('optional:') && !existsSync(path)
    return isAbsent ? [] : new SqlFile(root, path, settings.encoding)
  })
}
