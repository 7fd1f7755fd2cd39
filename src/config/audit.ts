import { failure } from '../diagnostics/errors.ts'
import { LeavenError, throwTogether } from '../diagnostics/leaven-error.ts'
import { closest } from '../diagnostics/suggest.ts'
import type { LoadedConfig } from './config.ts'
import { shellDefaults } from './placeholders.ts'
import type { Entry } from './source.ts'

/** A starter or bean that is switched off, and the prefixes that it would have read. */
export interface Idle {
  /** Such as `starter 'mail'`. */
  readonly subject: string
  readonly prefixes: readonly string[]
  readonly reason: string
}

interface Unknown {
  readonly entry: Entry
  readonly suggestion: string | undefined
}

/** The parts of Spring Boot that have no counterpart here. Their keys are not mistakes. */
const SPRING_ONLY =
  /^(?:spring|springdoc|management|logging\.(?:pattern|logback|config|charset|structured|threshold|exception|file\.(?:max|total|clean))|server\.(?:tomcat|jetty|undertow|netty|servlet|reactive|error|ssl|compression|max-http))\b/
const REFERENCE = /\$\{([^${}:]+)/g
const MOST_LISTED = 25

/** Warnings about keys that are set and have no effect. */
export function auditKeys(config: LoadedConfig, idle: readonly Idle[]): string[] {
  const { warnings, unknown, foreign } = survey(config, idle)
  warnings.push(...unknown.slice(0, MOST_LISTED).map(describe))
  if (unknown.length > MOST_LISTED) {
    warnings.push(`${unknown.length - MOST_LISTED} more properties are set that nothing reads.`)
  }
  if (foreign.length > 0) {
    warnings.push(`These Spring Boot properties have no meaning here: ${listKeys(foreign)}.`)
  }
  return warnings
}

/** What `leaven.config.strict` does: an unknown key is an error. */
export function refuseUnknownKeys(config: LoadedConfig, idle: readonly Idle[]): void {
  throwTogether(
    survey(config, idle).unknown.map((unknown) =>
      failure(
        'LEAVEN_CONFIG_UNKNOWN_KEY',
        describe(unknown),
        'Correct or remove the key, or declare it with properties(). leaven.config.strict is on.',
      ),
    ),
  )
}

/** Adds misspelt keys and defaults to a failure, since one of them is often its cause. */
export async function withTypos<T>(config: LoadedConfig, work: () => Promise<T>): Promise<T> {
  try {
    return await work()
  } catch (cause) {
    const typos = survey(config, []).unknown.filter(({ suggestion }) => suggestion)
    const hints = [...shellDefaults(config.entries(), config.layers), ...typos.map(describe)]
    if (!(cause instanceof LeavenError) || hints.length === 0) throw cause
    const message = [cause.message, ...hints.slice(0, MOST_LISTED)].join('\n')
    throw new LeavenError(cause.code, message, { action: cause.action, cause })
  }
}

function survey(config: LoadedConfig, idle: readonly Idle[]) {
  const entries = config.entries()
  markReferences(config, entries)
  const explained = new Set<Entry>()
  const warnings = idle.flatMap(({ subject, prefixes, reason }) => {
    const under = prefixes.flatMap((prefix) =>
      entriesUnder(config, prefix).filter(
        // MAIL_FROM may be anyone's variable. LEAVEN_MAIL_FROM is ours.
        (entry) => entry.source.kind !== 'variables' || prefix.includes('.'),
      ),
    )
    const fresh = [...new Set(under)].filter((entry) => !entry.used && !explained.has(entry))
    for (const entry of fresh) explained.add(entry)
    // A switch that turns its starter off is doing its job.
    const wasted = fresh.filter((entry) => !/[._]enabled$/i.test(entry.key))
    if (wasted.length === 0) return []
    const keys = `${listKeys(wasted)} (${wasted[0]!.origin}) ${wasted.length > 1 ? 'have' : 'has'}`
    return `${keys} no effect, because ${subject} is off: ${reason}.`
  })

  const unknown: Unknown[] = []
  const foreign: Entry[] = []
  const unread = entries.filter((entry) => isUnread(entry) && !explained.has(entry))
  for (const [index, entry] of unread.entries()) {
    const key = config.canonicalKey(entry).replace(/\[\d+\]$/, '')
    const nearest = index < 10 * MOST_LISTED ? closest(key, config.knownKeys) : undefined
    const suggestion = nearest === key ? undefined : nearest
    if (suggestion || !SPRING_ONLY.test(entry.key)) unknown.push({ entry, suggestion })
    else foreign.push(entry)
  }
  return { warnings, unknown, foreign }
}

function isUnread({ key, text, source, used, readAs }: Entry): boolean {
  if (used || readAs !== undefined) return false
  // Variables and mounted secrets are shared with other programs; `--verbose` is for a runner.
  if (source.kind === 'variables' || source.kind === 'tree') return false
  return source.kind === 'arguments' ? key.includes('.') : text !== '' || key.includes('.')
}

/** A key that a placeholder names is known, even if that placeholder was overridden. */
function markReferences(config: LoadedConfig, entries: readonly Entry[]): void {
  for (const { text, source } of entries) {
    if (source.kind === 'tree' || !text.includes('${')) continue
    for (const [, name = ''] of text.matchAll(REFERENCE)) config.layers.at(name).read()
  }
}

/** With the keys that reach the prefix through an alias of something below it. */
function entriesUnder({ layers }: LoadedConfig, prefix: string): Entry[] {
  const below = Object.values(layers.aliases).filter((key) => key.startsWith(`${prefix}.`))
  return [prefix, ...below].flatMap((key) => layers.at(key).entries())
}

function describe({ entry, suggestion }: Unknown): string {
  const hint = entry.looksLikePair ? ' Is a space missing after a colon?' : ''
  const advice = suggestion ? ` Did you mean ${suggestion}?` : hint
  return `Unknown property ${entry.key} (${entry.origin}).${advice}`
}

function listKeys(entries: readonly Entry[]): string {
  const keys = [...new Set(entries.map(({ key }) => key.replace(/\[\d+\].*/, '')))]
  const rest = keys.length > MOST_LISTED ? ` and ${keys.length - MOST_LISTED} more` : ''
  return keys.slice(0, MOST_LISTED).join(', ') + rest
}
