import { parseDuration } from 'leaven'
import type { Dialect } from 'leaven/datasource'
import { failure } from '../errors.ts'
import type { TransactionOptions } from '../transactions.ts'

type Isolation = NonNullable<TransactionOptions['isolation']>

const PROPAGATIONS = ['required', 'requires-new', 'nested']
/** Weakest first. */
const ISOLATIONS = ['read uncommitted', 'read committed', 'repeatable read', 'serializable']

const isAmount = (value: unknown): boolean => typeof value === 'number' && value >= 0

const RULES: Readonly<Record<string, readonly [(value: unknown) => boolean, string]>> = {
  propagation: [
    (value) => PROPAGATIONS.some((it) => it === value),
    `one of ${PROPAGATIONS.join(', ')}`,
  ],
  isolation: [(value) => ISOLATIONS.some((it) => it === value), `one of ${ISOLATIONS.join(', ')}`],
  readOnly: [(value) => typeof value === 'boolean', 'true or false'],
  timeout: [
    (value) => isAmount(typeof value === 'string' ? parseDuration(value) : value),
    "milliseconds, or text such as '5s'",
  ],
  retries: [(value) => isAmount(value) && Number.isInteger(value), 'a whole number'],
}

/** A misspelt option would give a weaker transaction than was meant, and `isolation` becomes SQL. */
export function checkOptions(options: TransactionOptions): void {
  for (const [name, value] of Object.entries(options)) {
    const rule = Object.hasOwn(RULES, name) ? RULES[name] : undefined
    if (rule && (value === undefined || rule[0](value))) continue
    throw failure(
      'LEAVEN_TRANSACTION_INVALID',
      rule
        ? `The option '${name}' of a transaction cannot be '${String(value)}'.`
        : `A transaction has no option '${name}'.`,
      rule ? `Make it ${rule[1]}.` : `Use ${Object.keys(RULES).join(', ')}.`,
    )
  }
}

/** In milliseconds, of options that have been checked. */
export function timeoutOf({ timeout }: TransactionOptions): number | undefined {
  return typeof timeout === 'string' ? parseDuration(timeout) : timeout
}

/** A transaction that has begun cannot become stricter for one who joins it. */
export function checkIsolation(
  wanted: Isolation,
  given: Isolation | undefined,
  dialect: Dialect,
): void {
  const actual = given ?? (dialect === 'mysql' ? 'repeatable read' : 'read committed')
  if (dialect === 'sqlite' || ISOLATIONS.indexOf(wanted) <= ISOLATIONS.indexOf(actual)) return
  throw failure(
    'LEAVEN_TRANSACTION_INVALID',
    `Work that needs the isolation '${wanted}' would join a transaction that has '${actual}'.`,
    "Give the outer transaction that isolation, or use the propagation 'requires-new'.",
  )
}

export function beginStatements(
  dialect: Dialect,
  { isolation, readOnly }: TransactionOptions,
): string[] {
  // A deferred transaction that reads and then writes would fail instead of waiting its turn.
  if (dialect === 'sqlite')
    return readOnly ? ['pragma query_only = on', 'begin'] : ['begin immediate']
  const level = isolation ? ` isolation level ${isolation}` : ''
  const access = readOnly ? ' read only' : ''
  if (dialect === 'postgres') return [`begin${level}${access}`]
  const start = `start transaction${access}`
  return isolation ? [`set transaction${level}`, start] : [start]
}
