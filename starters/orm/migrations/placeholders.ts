// Flyway's `${name}`, in files that have Flyway's names.
import { type ScriptPart, tokensOf } from 'leaven/datasource'
import { reasonOf } from '../errors.ts'
import { refusal, type Target } from './refusals.ts'

export type Placeholders = Readonly<Record<string, string>>

const PLACEHOLDER = /\$\{([\w.:-]+)\}/g
const PASSWORD = /\b(?:password|identified\b[^']*\bby)\s+['"]+\$\{/i

/** Those without a value stay as they are. */
export function withValues(
  path: string,
  text: string,
  values: Placeholders,
  { schema }: Target,
): { text: string; secrets: string[] } {
  const secrets = new Set<string>()
  const entries = Object.entries({ ...values, 'flyway:defaultSchema': schema })
  const exact = new Map(entries)
  // An environment variable cannot spell every name.
  const relaxed = (name: string): string => name.toLowerCase().replace(/[_.-]/g, '')
  const known = new Map(entries.map(([name, value]) => [relaxed(name), value]))
  const filled = text.replace(PLACEHOLDER, (written, name: string) => {
    const value = exact.get(name) ?? known.get(relaxed(name))
    if (value && !name.startsWith('flyway:')) secrets.add(value)
    if (value !== undefined || !name.startsWith('flyway:')) return value ?? written
    throw refusal(
      path,
      `of Flyway's own placeholders, Leaven has only \${flyway:defaultSchema}, and not ${written}.`,
      'Write the value in SQL. What is to run at every start belongs in data.sql, with leaven.sql.init.mode=always.',
    )
  })
  return { text: filled, secrets: [...secrets] }
}

/** A database quotes a statement in its errors: in pieces, cut short, or in another letter case. */
export function withoutSecrets(error: unknown, secrets: readonly string[]): unknown {
  if (secrets.length === 0) return error
  const known = secrets.map((secret) => secret.toLowerCase())
  const isPiece = (word: string): boolean =>
    known.some((secret) => secret === word || (word.length > 2 && secret.includes(word)))
  const message = secrets
    .filter((secret) => secret.length > 2)
    .reduce((text, secret) => text.replaceAll(secret, '***'), reasonOf(error))
    .replace(/[\p{L}\p{N}]+/gu, (word) => (isPiece(word.toLowerCase()) ? '***' : word))
  return Object.assign(new Error(message), { code: (error as { code?: unknown }).code })
}

/**
 * A warning about a placeholder without a value. It throws unless the placeholder may be meant as
 * text: inside a literal that is no password, in an application that gives no placeholder a value.
 */
export function checkUnfilled(
  path: string,
  { sql, line }: ScriptPart,
  values: Placeholders,
  { dialect }: Target,
): string | undefined {
  if (!sql.includes('${')) return undefined
  const tokens = [...tokensOf(sql, dialect)].filter(({ kind }) => kind !== 'blank')
  const among = (chosen: typeof tokens): RegExpExecArray | undefined => {
    const [first] = chosen
      .map(({ text }) => text)
      .join('')
      .matchAll(PLACEHOLDER)
    return first
  }
  const isName = dialect === 'mysql' ? /^`/ : /^["`]/
  const inCode = among(tokens.filter(({ kind, text }) => kind !== 'quoted' || isName.test(text)))
  const [written, name] = inCode ?? among(tokens) ?? []
  if (written === undefined) return undefined
  const remedy =
    `Set leaven.migrations.placeholders.${name}. If it is meant as text, ` +
    `write placeholderReplacement=false in ${path}.conf.`
  if (inCode || Object.keys(values).length > 0 || PASSWORD.test(sql))
    throw refusal(`${path}:${line}`, `the placeholder ${written} has no value.`, remedy)
  return `${path}:${line} has the placeholder ${written}, which has no value and stays as it is. ${remedy}`
}
