import type { Config } from '../config/config.ts'
import type { LeavenError } from '../diagnostics/leaven-error.ts'
import type { Dependencies, Key, Resolved, Token } from '../container/key.ts'

/** What a check receives of an `inject` field: the properties groups and the `Config`. */
export type Configured<D extends Dependencies> = {
  [
    Name in keyof D as D[Name] extends { kind: 'properties' } | Token<Config> ? Name : never
  ]: Resolved<D[Name]>
}

export interface CheckContext {
  /** Logged at start-up, and printed by `leaven doctor`. */
  readonly warn: (message: string) => void
  /**
   * For a value that cannot work, where only the beans can tell whether it is used. It is a fault
   * in `leaven doctor`. Start-up warns and goes on, and `create` has the last word.
   */
  readonly suspect: (fault: LeavenError) => void
  /** Whether any bean provides the key. None exists yet. */
  readonly has: (key: Key) => boolean
}

/**
 * Works out what the configuration and local files alone decide, and throws if it cannot be used.
 * It runs before any bean exists, at start-up and in `leaven doctor` alike, so it must not open a
 * connection or write anything.
 *
 * @example
 * bean({
 *   inject: { settings: SmsProperties },
 *   check: ({ settings }) => new URL(settings.url),
 *   create: (_, url) => new SmsSender(url),
 * })
 */
export type Check<D extends Dependencies, Checked> = (
  configured: Configured<D>,
  context: CheckContext,
) => Checked | PromiseLike<Checked>
