import type { FastifyInstance, FastifyServerOptions } from 'fastify'
import type { Arguments } from '../config/sources/arguments.ts'
import { type Token, token } from '../container/key.ts'
import type { FailureAnalyzer as Analyzer } from '../diagnostics/failure-report.ts'

/**
 * Called once with the command line, after the server listens and before the application is ready.
 *
 * @example
 * bean({ provides: Runner, name: 'import', create: () => ({ positionals }) => load(positionals) })
 */
export type Runner = (args: Arguments) => unknown
export const Runner: Token<Runner> = token('runner')

/** Explains a start-up error that it recognises, and returns undefined for any other. */
export type FailureAnalyzer = Analyzer
export const FailureAnalyzer: Token<FailureAnalyzer> = token('failureAnalyzer')

/** Options for the Fastify instance. Those of all providers are merged, in their `order`. */
export type ServerOptions = FastifyServerOptions & {
  readonly https?: object
  readonly http2?: boolean
}
export const ServerOptions: Token<ServerOptions> = token('serverOptions')

/** Opens and drains the Fastify instance's port. */
export interface Server {
  /** Resolves to the URL. */
  listen(fastify: FastifyInstance): Promise<string>
  /** Stops accepting, and waits for requests in flight. When `deadline` aborts, cuts them off. */
  close(fastify: FastifyInstance, deadline: AbortSignal): Promise<void>
}
export const Server: Token<Server> = token('server')

export interface Health {
  readonly status: 'UP' | 'DOWN' | 'OUT_OF_SERVICE' | 'UNKNOWN'
  readonly details?: Readonly<Record<string, unknown>>
}

/**
 * One component of `/actuator/health`. A check that throws, or runs out of time, is `DOWN`.
 *
 * @example
 * bean({ provides: HealthIndicator, create: () => ({ name: 'queue', check: () => ({ status: 'UP' }) }) })
 */
export interface HealthIndicator {
  readonly name: string
  /** `signal` aborts when nobody waits for the answer any more. */
  check(signal: AbortSignal): Health | Promise<Health>
}
export const HealthIndicator: Token<HealthIndicator> = token('healthIndicator')

/** A figure that a bean keeps anyway. It is read only when metrics are scraped. */
export interface Meter {
  /** Dotted, such as `mail.sent`. */
  readonly name: string
  readonly description: string
  readonly type: 'counter' | 'gauge'
  read():
    | number
    | readonly { readonly tags: Readonly<Record<string, string>>; readonly value: number }[]
}

/** The figures that a starter offers to the actuator, without depending on it. */
export const Meters: Token<readonly Meter[]> = token('meters')

/** The database transaction that the calling code began in, as far as another starter must know it. */
export interface AmbientTransaction {
  /**
   * `open`: what is read here may be uncommitted, or an old snapshot. `ended`: the code has outlived
   * it, so its queries fail. `sandbox`: that of a test, which stands for the world outside transactions.
   */
  readonly state: 'open' | 'ended' | 'sandbox'
  /** The same for all code in the transaction. */
  readonly identity: object
  /** Calls back after an open one has committed, or at the end of a sandbox. It may do so twice. */
  afterwards(callback: () => unknown): void
}

/** Gives the caller's transaction, on any data source. It depends on no bean, so any bean may inject it. */
export const AmbientTransaction: Token<() => AmbientTransaction | undefined> =
  token('ambientTransaction')
