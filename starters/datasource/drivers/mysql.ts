import type { Socket } from 'node:net'
import { withinTime } from 'leaven'
import type * as Mysql from 'mysql2'
import type { Connection, QueryResult } from '../data-source.ts'
import { connectionLost } from '../errors.ts'
import { changesMysqlSession } from '../session-changes.ts'
import { isWrite, verbOf } from '../statements.ts'
import type { ServerTarget } from '../url.ts'
import type { ConnectTo } from './hosts.ts'
import {
  type Batches,
  CANCEL_MS,
  type DriverError,
  type Link,
  noAnswer,
  StatementCancelled,
} from './link.ts'
import { clientFor, type Driver } from './mysql-client.ts'
import { isDisconnection, isInterruption, isReadOnly, translate } from './mysql-errors.ts'
import { identify, type Identity, onServerOf } from './mysql-kill.ts'
import { IncomingRows } from './mysql-rows.ts'
import { readRows, toMysql } from './mysql-values.ts'
import { closeSocket, openSocket } from './socket.ts'

type Row = Record<string, unknown>
/** The flags of the server's latest answer. mysql2's types leave them out. */
type Client = Mysql.Connection & { readonly serverStatus?: number }

type Tracked = { readonly stateChanges?: { readonly trackStateChange: string | null } }

const STATUS = { inTransaction: 1, autocommit: 2, inReadOnlyTransaction: 0x2000 }
const FOR_NEXT_TRANSACTION = /^\s*set\s+transaction\s/i
/** A result that takes longer to end is worth a second connection, to stop it. */
const DISCARD_MS = 100

export function mysqlDriver(driver: Driver, target: ServerTarget): ConnectTo {
  // Remembered until a connection fails: a server blocks a host that breaks off too many handshakes.
  const lackingTls = new Set<object>()

  const connect: ConnectTo = async (address, timeout) => {
    // As in MySQL's own clients. Its default way to sign in sends no password over plain TCP.
    const wanted = target.tls ?? { mode: address.socketPath ? 'disable' : 'prefer', options: {} }
    const tls = lackingTls.has(address) ? undefined : wanted
    const open = async (host: string): Promise<Link> => {
      const socket = openSocket({ ...address, host })
      const client = clientFor(driver, { ...target, tls }, address, socket)
      // The name may stand for several servers.
      const link = new MysqlLink(target, socket, client, (peer) => open(peer ?? host))
      try {
        return await withinTime(link.start(), timeout, () => noAnswer(timeout))
      } catch (error) {
        link.abort(false)
        throw error
      }
    }
    try {
      return await open(address.host)
    } catch (error) {
      lackingTls.delete(address)
      const lacksTls = (error as DriverError).code === 'HANDSHAKE_NO_SSL_SUPPORT'
      if (!lacksTls || tls?.mode !== 'prefer') throw error
      lackingTls.add(address)
      return connect(address, timeout)
    }
  }
  return connect
}

/** A changed session is replaced: a reset would keep its role, and lose what `init_connect` set. */
class MysqlLink implements Link {
  product = ''
  state: Connection['state'] = 'idle'
  isDemoted = false
  readonly #target: ServerTarget
  readonly #socket: Socket
  readonly #client: Client
  readonly #connectTo: (peer: string | undefined) => Promise<Link>
  #peer: string | undefined
  #identity: Identity | undefined
  #hasChanges = false
  #hasSetNextTransaction = false
  /** The statement that was sent last. */
  #running: Promise<unknown> | undefined
  #incoming: IncomingRows | undefined
  #ending: Promise<void> | undefined

  constructor(
    target: ServerTarget,
    socket: Socket,
    client: Client,
    connectTo: (peer: string | undefined) => Promise<Link>,
  ) {
    this.#target = target
    this.#socket = socket
    this.#client = client
    this.#connectTo = connectTo
    const closed = (): void => void (this.state = 'closed')
    client.on('error', closed).on('end', closed)
    socket.on('close', () => (closed(), this.#incoming?.end(connectionLost())))
  }

  get isChanged(): boolean {
    return this.#hasChanges || this.#hasSetNextTransaction
  }

  async start(): Promise<this> {
    await new Promise<void>((resolve, reject) => {
      this.#client.connect((error) => (error ? reject(error) : resolve()))
    })
    this.#peer = this.#socket.remoteAddress
    // The handshake has asked for this character set, but `init_connect` comes after it.
    await this.#send(
      'set names utf8mb4 collate utf8mb4_unicode_ci, time_zone = ?, autocommit = 1',
      [this.#target.timeZone],
    )
    // Servers that only speak MySQL's protocol may lack these. With the first, the server reports
    // what a procedure or a trigger changes. With the second, it waits for a stream's slow reader.
    await this.#send('set session_track_state_change = 1, net_write_timeout = 86400').catch(
      () => {},
    )
    const { rows } = await this.#send('select version() as version')
    const version = String(rows[0]?.version)
    this.product = `${version.includes('MariaDB') ? 'MariaDB' : 'MySQL'} ${version.split('-')[0]}`
    this.#identity = await identify(this, this.#client.threadId)
    this.#hasChanges = false
    return this
  }

  query(sql: string, parameters: readonly unknown[]): Promise<QueryResult> {
    return (this.#running = this.#send(sql, parameters))
  }

  async *stream(sql: string, parameters: readonly unknown[], size: number): Batches {
    const incoming = new IncomingRows(this.#client, sql, this.#admit(sql, parameters), size)
    this.#incoming = incoming
    this.#hasChanges ||= verbOf(sql, 'mysql') === 'call'
    try {
      for (let rows; (rows = await (this.#running = incoming.batch())).length > 0;) {
        yield readRows(rows, incoming.fields, this.#target)
      }
    } finally {
      await this.#endStream(sql, incoming)
    }
  }

  keepProcessAlive(keep: boolean): void {
    if (keep) this.#socket.ref()
    else this.#socket.unref()
  }

  abort(isBusy: boolean): void {
    this.state = 'closed'
    if (isBusy) this.#ending ??= this.#cancel()
    else if (!this.#ending) this.#socket.destroy()
  }

  close(): Promise<void> {
    this.state = 'closed'
    return (this.#ending ??= closeSocket(this.#socket, () => this.#client.end(() => {})))
  }

  #send(sql: string, parameters: readonly unknown[] = []): Promise<QueryResult> {
    return new Promise((resolve, reject) => {
      this.#client.query(sql, this.#admit(sql, parameters), (error, result, fields) => {
        if (error) return void this.#recover(sql, error).then(reject)
        this.#noteStatus()
        if (reportsChange(result) && !this.#hasSetNextTransaction) this.#hasChanges = true
        try {
          resolve(this.#resultOf(sql, result, fields))
        } catch (unreadable) {
          reject(unreadable)
        }
      })
    })
  }

  /** Notes what a statement is about to do, and gives its values. */
  #admit(sql: string, parameters: readonly unknown[]): unknown[] {
    if (this.state === 'closed') throw connectionLost()
    const values = toMysql(parameters)
    if (FOR_NEXT_TRANSACTION.test(sql)) this.#hasSetNextTransaction = true
    else this.#hasChanges ||= changesMysqlSession(sql)
    return values
  }

  async #endStream(sql: string, incoming: IncomingRows): Promise<void> {
    let wasStopped = false
    if (!incoming.isOver) {
      const discarded = (this.#running = incoming.discard())
      // A write would be undone.
      if (verbOf(sql, 'mysql') === 'select' && !(await settles(discarded, DISCARD_MS))) {
        wasStopped = true
        await onServerOf(this.#identity, this.#connectAnother, (kill) => kill('query'))
      }
      await discarded
    }
    this.#incoming = undefined
    if (!incoming.error) return this.#noteStatus()
    const error = await this.#recover(sql, incoming.error)
    if (!wasStopped || !isInterruption(incoming.error) || this.state === 'closed') throw error
  }

  /** The server would run the statement to its end, and hold its locks until then. */
  async #cancel(): Promise<void> {
    const running = this.#running ?? Promise.resolve()
    await Promise.all([
      settles(running, CANCEL_MS).then(() => this.#socket.destroy()),
      onServerOf(this.#identity, this.#connectAnother, async (kill) => {
        // Unlike the end of the session, this is confirmed to the statement's own connection.
        await kill('query')
        await settles(running, CANCEL_MS / 2)
        await kill('connection')
      }),
    ])
  }

  readonly #connectAnother = (): Promise<Link> => this.#connectTo(this.#peer)

  #noteStatus(): void {
    if (this.state === 'closed') return
    const status = this.#client.serverStatus ?? 0
    const isIdle = (status & (STATUS.inTransaction | STATUS.autocommit)) === STATUS.autocommit
    this.state = isIdle ? 'idle' : 'in-transaction'
    if (!isIdle) this.#hasSetNextTransaction = false
  }

  #resultOf(sql: string, result: unknown, fields: Mysql.FieldPacket[] | undefined): QueryResult {
    if (!Array.isArray(result)) {
      const header = result as Mysql.ResultSetHeader
      // mysql2 reads it with a sign.
      const insertId = header.insertId ? BigInt.asUintN(64, BigInt(header.insertId)) : undefined
      return { rows: [], affectedRows: header.affectedRows, insertId }
    }
    // A procedure answers with its result sets, and then a status.
    if (Array.isArray(result[0])) {
      return this.#resultOf(sql, result[0], (fields as unknown as Mysql.FieldPacket[][])[0])
    }
    const rows = readRows(result as Row[], fields ?? [], this.#target)
    return { rows, affectedRows: isWrite(sql, 'mysql') ? rows.length : 0 }
  }

  async #recover(sql: string, error: DriverError): Promise<Error> {
    // The driver's copy has the parameters filled in, and errors are logged.
    error.sql = sql
    if (isDisconnection(error) || this.state === 'closed') {
      this.abort(false)
      return isInterruption(error) ? new StatementCancelled() : connectionLost(error)
    }
    // An error does not tell whether the transaction survived it; the next answer does.
    const lost = await new Promise((resolve) => this.#client.query('do 0', resolve))
    if (lost) this.abort(false)
    else this.#noteStatus()

    const isByChoice = (this.#client.serverStatus ?? 0) & STATUS.inReadOnlyTransaction
    this.isDemoted ||= isReadOnly(error) && !isByChoice
    // An error has no room for what a procedure had changed before it.
    this.#hasChanges ||= verbOf(sql, 'mysql') === 'call'
    return translate(error)
  }
}

/** A procedure's status comes after its results. */
function reportsChange(result: unknown): boolean {
  const isOfProcedure = Array.isArray(result) && Array.isArray(result[0])
  const status = (isOfProcedure ? result.at(-1) : result) as Tracked
  return Boolean(status.stateChanges?.trackStateChange)
}

function settles(work: Promise<unknown>, ms: number): Promise<boolean> {
  const settled = work.then(Boolean, Boolean).then(() => true)
  return withinTime(settled, ms, () => noAnswer(ms)).catch(() => false)
}
