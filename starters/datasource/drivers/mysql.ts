import type { Socket } from 'node:net'
import { withinTime } from 'leaven'
import type * as Mysql from 'mysql2'
import type { Connection, QueryResult } from '../data-source.ts'
import {
  connectionLost,
  deadlock,
  ForeignKeyViolationError,
  UniqueViolationError,
} from '../errors.ts'
import { isWrite } from '../statements.ts'
import type { ServerTarget } from '../url.ts'
import { type Connect, type DriverError, type Link, noAnswer } from './link.ts'
import { readRows, toMysql, valueOptions } from './mysql-values.ts'
import { closeSocket, openSocket } from './socket.ts'

type Driver = Pick<typeof Mysql, 'createConnection'>
type Row = Record<string, unknown>

// By number: mysql2 names MariaDB's errors after MySQL's.
const DANGLING = new Set([1216, 1217, 1451, 1452])
const DUPLICATE = new Set([1022, 1062, 1169, 1586])
const CONFLICT = new Set([1020, 1213])
const DISCONNECTED = new Set([1053, 1927, 4031])
const STATUS = { inTransaction: 1, autocommit: 2 }

export function mysqlDriver(driver: Driver, target: ServerTarget, timeout: number): Connect {
  // As in MySQL's own clients. Its default way to sign in sends no password over plain TCP.
  const wanted = target.tls ?? { mode: target.socketPath ? 'disable' : 'prefer', files: {} }
  // Remembered until a connection fails: a server blocks a host that breaks off too many handshakes.
  let lacksTls = false

  const connect = async (tls: ServerTarget['tls']): Promise<Link> => {
    const link = new MysqlLink(driver, { ...target, tls }, () => connect(tls))
    try {
      return await withinTime(link.start(), timeout, () => noAnswer(timeout))
    } catch (error) {
      link.abort(false)
      lacksTls =
        tls?.mode === 'prefer' && (error as DriverError).code === 'HANDSHAKE_NO_SSL_SUPPORT'
      if (lacksTls) return connect(undefined)
      throw error
    }
  }
  return () => connect(lacksTls ? undefined : wanted)
}

class MysqlLink implements Link {
  product = ''
  state: Connection['state'] = 'idle'
  readonly #target: ServerTarget
  readonly #socket: Socket
  readonly #client: Mysql.Connection
  readonly #connectAnother: Connect

  constructor(driver: Driver, target: ServerTarget, connectAnother: Connect) {
    const { host, port, socketPath, user, password, database, tls } = target
    this.#target = target
    this.#connectAnother = connectAnother
    // mysql2 gives TLS no name for an IP address, and Node.js would check the certificate for 'localhost'.
    this.#socket = Object.assign(openSocket(target), { _host: host })
    this.#client = driver.createConnection({
      stream: this.#socket,
      host,
      port,
      // It tells the driver that the password may be sent without TLS.
      socketPath,
      user,
      password,
      allowPublicKeyRetrieval: target.allowPublicKeyRetrieval,
      database,
      ssl:
        tls && tls.mode !== 'disable'
          ? {
              ...tls.files,
              rejectUnauthorized: tls.mode.startsWith('verify'),
              verifyIdentity: tls.mode === 'verify-full',
            }
          : undefined,
      connectTimeout: 0,
      charset: 'UTF8MB4_UNICODE_CI',
      ...valueOptions(target),
      flags: ['-LOCAL_FILES'],
    })
    const closed = (): void => void (this.state = 'closed')
    this.#client.on('error', closed).on('end', closed)
    this.#socket.on('close', closed)
  }

  async start(): Promise<this> {
    await new Promise<void>((resolve, reject) => {
      this.#client.connect((error) => (error ? reject(error) : resolve()))
    })
    await this.query('set time_zone = ?, autocommit = 1', [this.#target.timeZone])
    const { rows } = await this.query('select version() as version', [])
    const version = String(rows[0]?.version)
    this.product = `${version.includes('MariaDB') ? 'MariaDB' : 'MySQL'} ${version.split('-')[0]}`
    return this
  }

  query(sql: string, parameters: readonly unknown[]): Promise<QueryResult> {
    return new Promise((resolve, reject) => {
      if (this.state === 'closed') throw connectionLost()
      const values = toMysql(parameters)
      this.#client.query(sql, values, (error, result, fields) => {
        if (!error) return resolve(this.#resultOf(sql, result, fields))
        // The driver's copy has the parameters filled in, and errors are logged.
        Object.assign(error, { sql })
        if (error.fatal || DISCONNECTED.has(error.errno ?? 0) || this.state === 'closed') {
          this.abort(false)
          return reject(connectionLost(error))
        }
        // An error does not tell whether the transaction survived it; the next answer does.
        this.#client.query<Mysql.ResultSetHeader>('do 0', (lost, header) => {
          if (lost) this.abort(false)
          else this.#noteStatus(header)
          reject(translate(error))
        })
      })
    })
  }

  keepProcessAlive(keep: boolean): void {
    if (keep) this.#socket.ref()
    else this.#socket.unref()
  }

  abort(isBusy: boolean): void {
    this.state = 'closed'
    this.#socket.destroy()
    // The server would run the statement to its end, and hold its locks until then.
    if (isBusy) this.#kill().catch(() => {})
  }

  close(): Promise<void> {
    this.state = 'closed'
    return closeSocket(this.#socket, () => this.#client.end(() => {}))
  }

  async #kill(): Promise<void> {
    const other = await this.#connectAnother()
    try {
      await withinTime(other.query('kill ?', [this.#client.threadId]), 5000, () => noAnswer(5000))
    } finally {
      await other.close()
    }
  }

  #noteStatus({ serverStatus }: Mysql.ResultSetHeader): void {
    if (this.state === 'closed') return
    const isIdle = (serverStatus & (STATUS.inTransaction | STATUS.autocommit)) === STATUS.autocommit
    this.state = isIdle ? 'idle' : 'in-transaction'
  }

  #resultOf(sql: string, result: unknown, fields: Mysql.FieldPacket[] | undefined): QueryResult {
    if (!Array.isArray(result)) {
      const header = result as Mysql.ResultSetHeader
      this.#noteStatus(header)
      const insertId = header.insertId ? BigInt(header.insertId) : undefined
      return { rows: [], affectedRows: header.affectedRows, insertId }
    }
    // A procedure answers with its result sets, and then a status.
    if (Array.isArray(result[0])) {
      this.#noteStatus(result.at(-1) as Mysql.ResultSetHeader)
      return this.#resultOf(sql, result[0], (fields as unknown as Mysql.FieldPacket[][])[0])
    }
    const rows = readRows(result as Row[], fields ?? [], this.#target)
    return { rows, affectedRows: isWrite(sql, 'mysql') ? rows.length : 0 }
  }
}

function translate(error: DriverError): Error {
  if (CONFLICT.has(error.errno ?? 0)) return deadlock(error)
  if (DANGLING.has(error.errno ?? 0)) return new ForeignKeyViolationError(error)
  if (!DUPLICATE.has(error.errno ?? 0)) return error
  return new UniqueViolationError(
    / for key '(?:[^'.]*\.)?([^']*)'$/.exec(error.message)?.[1],
    error,
  )
}
