import { Socket } from 'node:net'
import { checkServerIdentity, type ConnectionOptions } from 'node:tls'
import { withinTime } from 'leaven'
import type * as Pg from 'pg'
import type { Connection, QueryResult } from '../data-source.ts'
import {
  connectionLost,
  deadlock,
  ForeignKeyViolationError,
  UniqueViolationError,
} from '../errors.ts'
import { numberPlaceholders } from '../sql-text.ts'
import type { ServerTarget } from '../url.ts'
import { type Connect, type DriverError, type Link, noAnswer } from './link.ts'
import { toPostgres, typesOf } from './postgres-values.ts'
import { closeSocket, openSocket } from './socket.ts'

type Driver = Pick<typeof Pg, 'Client' | 'TypeOverrides' | 'types'>

/** What the server gave the session for cancelling its statements. pg's types leave it out. */
type Client = Pg.Client & { readonly processID?: number; readonly secretKey?: number }

const STATES = { I: 'idle', T: 'in-transaction', E: 'failed' } as const
const DANGLING = new Set(['23001', '23503'])
const CONFLICT = new Set(['40001', '40P01'])
const WRITES = new Set(['INSERT', 'UPDATE', 'DELETE', 'MERGE'])
const CANCEL_REQUEST = 80_877_102

export function postgresDriver(driver: Driver, target: ServerTarget, timeout: number): Connect {
  const types = typesOf(driver)
  const connect = async (tls: ServerTarget['tls']): Promise<Link> => {
    const link = new PostgresLink(driver, { ...target, tls }, types)
    try {
      return await withinTime(link.start(), timeout, () => noAnswer(timeout))
    } catch (error) {
      link.abort(false)
      const lacksTls = (error as DriverError).message.includes('does not support SSL')
      if (lacksTls && tls?.mode === 'prefer') return connect({ mode: 'disable', files: {} })
      throw error
    }
  }
  return () => connect(target.tls)
}

class PostgresLink implements Link {
  product = ''
  state: Connection['state'] = 'idle'
  readonly #target: ServerTarget
  readonly #socket = new Socket()
  readonly #client: Client

  constructor(driver: Driver, target: ServerTarget, types: Pg.CustomTypesConfig) {
    const { host, port, socketPath, user, password, database, session } = target
    this.#target = target
    this.#client = new driver.Client({
      stream: () => this.#socket,
      host: socketPath ?? host,
      port,
      user,
      password,
      database,
      ssl: tlsOptionsOf(target),
      enableChannelBinding: true,
      application_name: session.applicationName,
      options: session.options,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      types,
    })
    const closed = (): void => void (this.state = 'closed')
    this.#client.on('error', closed).on('end', closed)
    this.#client.connection.prependListener(
      'readyForQuery',
      ({ status }: { status: keyof typeof STATES }) => {
        if (this.state !== 'closed') this.state = STATES[status]
      },
    )
  }

  async start(): Promise<this> {
    await this.#client.connect()
    const { schema } = this.#target.session
    if (schema) await this.query("select set_config('search_path', ?, false)", [schema])
    const { rows } = await this.query(
      "select set_config('TimeZone', 'UTC', false), set_config('DateStyle', 'ISO', false), " +
        "current_setting('server_version') as version",
      [],
    )
    this.product = `PostgreSQL ${String(rows[0]?.version).split(' ')[0]}`
    return this
  }

  async query(sql: string, parameters: readonly unknown[]): Promise<QueryResult> {
    if (this.state === 'closed') throw connectionLost()
    const values = toPostgres(parameters)
    const text = values.length > 0 ? numberPlaceholders(sql) : sql
    try {
      const answer: Pg.QueryResult | Pg.QueryResult[] = await this.#client.query(text, values)
      const { rows, rowCount, command } = [answer].flat().at(-1)!
      return { rows, affectedRows: WRITES.has(command) ? (rowCount ?? 0) : 0 }
    } catch (error) {
      throw await this.#translate(error as DriverError)
    }
  }

  keepProcessAlive(keep: boolean): void {
    if (keep) this.#socket.ref()
    else this.#socket.unref()
  }

  abort(isBusy: boolean): void {
    this.state = 'closed'
    this.#socket.destroy()
    // The server would run the statement to its end, and hold its locks until then.
    if (isBusy) this.#cancel()
  }

  close(): Promise<void> {
    this.state = 'closed'
    return closeSocket(this.#socket, () => void this.#client.end().catch(() => {}))
  }

  #cancel(): void {
    const { processID = 0, secretKey = 0 } = this.#client
    const { socketPath, port } = this.#target
    const request = Buffer.alloc(16)
    const words = [request.length, CANCEL_REQUEST, processID, secretKey]
    words.forEach((word, index) => request.writeInt32BE(word, index * 4))
    const socket = openSocket({
      ...this.#target,
      socketPath: socketPath && `${socketPath}/.s.PGSQL.${port}`,
    })
    void closeSocket(socket, () => socket.resume().write(request))
  }

  async #translate(error: DriverError): Promise<Error> {
    // pg rejects before the server has told the transaction's state; an empty query waits for that.
    await this.#client.query('').catch(() => this.abort(false))
    if (this.state === 'closed') return connectionLost(error)
    if (CONFLICT.has(error.code ?? '')) return deadlock(error)
    if (DANGLING.has(error.code ?? '')) return new ForeignKeyViolationError(error)
    return error.code === '23505' ? new UniqueViolationError(error.constraint, error) : error
  }
}

/** Where the URL is silent, undefined leaves the choice to PGSSLMODE. */
function tlsOptionsOf({ tls, host }: ServerTarget): ConnectionOptions | false | undefined {
  if (!tls) return undefined
  if (tls.mode === 'disable') return false
  return {
    ...tls.files,
    rejectUnauthorized: tls.mode.startsWith('verify'),
    checkServerIdentity: (_, certificate) =>
      tls.mode === 'verify-full' ? checkServerIdentity(host, certificate) : undefined,
  }
}
