import { withinTime } from 'leaven'
import type * as Pg from 'pg'
import { isNotReady } from '../connect-failure.ts'
import type { Connection, QueryResult } from '../data-source.ts'
import {
  connectionLost,
  deadlock,
  ForeignKeyViolationError,
  UniqueViolationError,
} from '../errors.ts'
import { changesPostgresSession } from '../session-changes.ts'
import { numberPlaceholders } from '../sql-text.ts'
import { verbOf } from '../statements.ts'
import type { Address } from '../url-addresses.ts'
import type { ServerTarget } from '../url.ts'
import type { ConnectTo } from './hosts.ts'
import { type Batches, type DriverError, type Link, noAnswer, StatementCancelled } from './link.ts'
import { Exchange } from './postgres-exchange.ts'
import {
  byTransaction,
  FAREWELL,
  type Frame,
  NO_FRAME,
  type PooledSession,
} from './postgres-pooler.ts'
import { setUpSession } from './postgres-session.ts'
import { toPostgres, typesOf } from './postgres-values.ts'
import { type Driver, Wire } from './postgres-wire.ts'

const STATES = { I: 'idle', T: 'in-transaction', E: 'failed' } as const
const DANGLING = new Set(['23001', '23503'])
const CONFLICT = new Set(['40001', '40P01'])
const WRITES = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE'])
/** A wrong password, and an unknown database. */
const NOT_ABOUT_TLS = new Set(['28P01', '3D000'])
const [CANCELLED, READ_ONLY] = ['57014', '25006']

export function postgresDriver(driver: Driver, target: ServerTarget): ConnectTo {
  const types = typesOf(driver)
  const attempt = async (wanted: ServerTarget, address: Address, limit: number): Promise<Link> => {
    const wire = new Wire(driver, wanted, address, types)
    const link = new PostgresLink(driver, wanted, wire)
    try {
      return await withinTime(link.start(), limit, () => noAnswer(limit))
    } catch (error) {
      wire.cut()
      throw error
    }
  }

  return async (address, timeout) => {
    const tls = target.tls ?? { mode: address.socketPath ? 'disable' : 'prefer', options: {} }
    try {
      return await attempt({ ...target, tls }, address, timeout)
    } catch (thrown) {
      // As in libpq: the handshake may fail, or pg_hba.conf let this client in only without TLS.
      const error = thrown as DriverError
      const mayHelp = !isNotReady(error) && !NOT_ABOUT_TLS.has(error.code ?? '')
      if (tls.mode !== 'prefer' || !mayHelp) throw error
      return attempt({ ...target, tls: undefined }, address, timeout).catch(
        (second: DriverError) => {
          // Only an error that the server itself has sent has a severity.
          throw error.severity && second.code === '28000' ? error : second
        },
      )
    }
  }
}

class PostgresLink implements Link {
  product = ''
  isDemoted = false
  restore: Link['restore']
  readonly #driver: Driver
  readonly #target: ServerTarget
  readonly #wire: Wire
  #pooled: PooledSession | undefined
  #hasChanges = false
  /** The settings that the server reports, such as the time zone, and their values after set-up. */
  readonly #reported = new Map<string, string>()
  #usual = new Map<string, string>()
  readonly #unusual = new Set<string>()
  /** Whether the borrower has asked for its writes to be refused. */
  #isReadOnlyByChoice = false
  #ending: Promise<void> | undefined

  constructor(driver: Driver, target: ServerTarget, wire: Wire) {
    this.#driver = driver
    this.#target = target
    this.#wire = wire
    wire.client.connection.on(
      'parameterStatus',
      ({
        parameterName: name,
        parameterValue: value,
      }: Record<`parameter${'Name' | 'Value'}`, string>) => {
        this.#reported.set(name, value)
        if (this.#usual.get(name) === value) this.#unusual.delete(name)
        else this.#unusual.add(name)
      },
    )
  }

  get state(): Connection['state'] {
    if (this.#ending || !this.#wire.isOpen) return 'closed'
    return this.#pooled?.isPaused ? 'idle' : STATES[this.#wire.status]
  }

  get isChanged(): boolean {
    return this.#hasChanges || this.#unusual.size > 0 || this.#pooled?.isHeld === true
  }

  async start(): Promise<this> {
    await this.#wire.signIn()
    await this.#setUp()
    if (this.#pooled) return this
    this.restore = async () => {
      await this.#wire.query('discard all')
      await this.#setUp()
    }
    return this
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<QueryResult> {
    const values = toPostgres(parameters)
    const text = values.length > 0 ? numberPlaceholders(sql) : sql
    const pooled = this.#admit(text, values)
    if (!pooled) return this.#sendBare(text, values)
    let result: QueryResult | undefined
    for (const statements of values.length > 0 ? [[text]] : byTransaction(text)) {
      const frame = pooled.frame(statements, this.#requireOpen() === 'idle')
      result = await (frame === NO_FRAME && statements.length === 1
        ? this.#sendBare(statements[0]!, values)
        : this.#sendFramed(frame, statements, values))
    }
    return result!
  }

  async *stream(sql: string, parameters: readonly unknown[], size: number): Batches {
    const values = toPostgres(parameters)
    const text = values.length > 0 ? numberPlaceholders(sql) : sql
    const frame = this.#admit(text, values)?.frame([text], this.state === 'idle') ?? NO_FRAME
    const exchange = this.#open(frame)
    exchange.send(text, values, size)
    const { rows } = exchange.result!
    try {
      await exchange.answered()
      while (exchange.isSuspended && !exchange.error && !exchange.rowError) {
        yield rows.splice(0)
        exchange.fetch(size)
        await exchange.answered()
      }
    } finally {
      await this.#finish(exchange, frame)
    }
    if (rows.length > 0) yield rows
  }

  keepProcessAlive(keep: boolean): void {
    if (keep) this.#wire.socket.ref()
    else this.#wire.socket.unref()
  }

  abort(isBusy: boolean): void {
    this.#ending ??= isBusy ? this.#wire.cancel() : this.close()
  }

  close(): Promise<void> {
    return (this.#ending ??= this.#wire.close(this.#pooled?.isHeld ? FAREWELL : undefined))
  }

  async #setUp(): Promise<void> {
    const { product, pooled } = await setUpSession(this.#wire, this.#target)
    this.product = product
    this.#pooled = pooled
    this.#hasChanges = false
    this.#usual = new Map(this.#reported)
    this.#unusual.clear()
  }

  #requireOpen(): Connection['state'] {
    const { state } = this
    if (state === 'closed') throw connectionLost()
    return state
  }

  /** Notes what a statement is about to do, and gives the pooled session if that must frame it. */
  #admit(text: string, values: readonly unknown[]): PooledSession | undefined {
    const verb = verbOf(text, 'postgres')
    if (this.#requireOpen() === 'idle' && !this.isChanged) this.#isReadOnlyByChoice = false
    if (verb === 'begin' || verb === 'start' || verb === 'set') {
      this.#isReadOnlyByChoice ||= /read[\s_]+only/i.test(text)
    }
    const changes = changesPostgresSession(text, values)
    const pooled = this.#pooled
    // Nobody knows what a procedure does, and without a pooler it costs little to be sure.
    if (!pooled) this.#hasChanges ||= changes || verb === 'call'
    else pooled.isHeld ||= changes
    return pooled?.isTransparent ? undefined : pooled
  }

  async #sendBare(text: string, values: unknown[]): Promise<QueryResult> {
    try {
      return resultOf(await this.#wire.query(text, values))
    } catch (error) {
      throw this.#translate(error as DriverError, NO_FRAME)
    }
  }

  async #sendFramed(frame: Frame, statements: string[], values: unknown[]): Promise<QueryResult> {
    const exchange = this.#open(frame)
    for (const sql of statements) exchange.send(sql, values)
    await this.#finish(exchange, frame)
    return resultOf(exchange.result!)
  }

  #open(frame: Frame): Exchange {
    const exchange = new Exchange(this.#driver, this.#wire)
    exchange.sendAside(frame.before)
    return exchange
  }

  async #finish(exchange: Exchange, frame: Frame): Promise<void> {
    exchange.sendAside(frame.after)
    if (frame.needsGuard) await exchange.answered()
    if (frame.needsGuard && exchange.error) {
      // PgBouncer keeps a session while a request is under way.
      this.#pooled!.isPaused = (await exchange.finish('begin')) === 'I'
    } else await exchange.finish()
    if (exchange.error) throw this.#translate(exchange.error, frame)
    this.#pooled?.succeeded(frame)
    if (exchange.rowError) throw exchange.rowError
  }

  #translate(error: DriverError, frame: Frame): Error {
    const code = error.code ?? ''
    if (this.state === 'closed') {
      return code === CANCELLED && !frame.holds ? new StatementCancelled() : connectionLost(error)
    }
    if (code === READ_ONLY && !this.#isReadOnlyByChoice) this.isDemoted = true
    if (CONFLICT.has(code)) return deadlock(error)
    if (DANGLING.has(code)) return new ForeignKeyViolationError(error)
    return code === '23505' ? new UniqueViolationError(error.constraint, error) : error
  }
}

function resultOf({ rows, rowCount, command }: Pg.QueryResult): QueryResult {
  return { rows, affectedRows: WRITES.has(command) ? (rowCount ?? 0) : 0 }
}
