import { once } from 'node:events'
import { isIP, Socket } from 'node:net'
import { setTimeout as sleep } from 'node:timers/promises'
import { checkServerIdentity, connect as connectTls, type ConnectionOptions } from 'node:tls'
import type * as Pg from 'pg'
import type { Address } from '../url-addresses.ts'
import type { ServerTarget } from '../url.ts'
import { CANCEL_MS, driverError } from './link.ts'
import { closeSocket, openSocket } from './socket.ts'

export type Driver = Pick<typeof Pg, 'Client' | 'Result' | 'TypeOverrides' | 'types'>
export type Status = 'I' | 'T' | 'E'

/** What the server gave the session for cancelling its statements. pg's types leave it out. */
type Client = Pg.Client & { readonly processID?: number; readonly secretKey?: number }

const CANCEL_REQUEST = 80_877_102
const TLS_REQUEST = 80_877_103
const CANCEL_AGAIN_MS = 500

/** A socket to PostgreSQL: signing in, what the server last said, cancelling and hanging up. */
export class Wire {
  readonly client: Client
  readonly socket = new Socket()
  isOpen = true
  status: Status = 'I'
  readonly #target: ServerTarget
  readonly #address: Address
  readonly #tls: ConnectionOptions | false
  /** How many requests the server has yet to finish. */
  #owed = 1
  #onReady: (() => void)[] = []

  constructor(driver: Driver, target: ServerTarget, address: Address, types: Pg.CustomTypesConfig) {
    const { user, password, database, session, tls } = target
    this.#target = target
    this.#address = address
    this.#tls = tlsOptionsOf(target, address)
    this.client = new driver.Client({
      stream: () => this.socket,
      host: address.socketPath ?? address.host,
      port: address.port,
      user,
      password,
      database,
      // A copy, because pg hides the key in what it is given.
      ssl: this.#tls && { ...this.#tls },
      sslnegotiation: tls?.isDirect ? 'direct' : undefined,
      enableChannelBinding: true,
      application_name: session.applicationName,
      options: session.options,
      keepAlive: true,
      keepAliveInitialDelayMillis: 30_000,
      types,
    })
    this.client.on('error', () => this.cut()).on('end', () => this.cut())
    this.client.connection.prependListener('readyForQuery', ({ status }: { status: Status }) => {
      this.status = status
      if (--this.#owed === 0) this.#wake()
    })
  }

  async signIn(): Promise<void> {
    await (this.#target.requiresChannelBinding ? this.#signInBound() : this.client.connect())
  }

  async query(text: string, values: unknown[] = []): Promise<Pg.QueryResult> {
    this.expectReady()
    try {
      const answer: Pg.QueryResult | Pg.QueryResult[] = await this.client.query(text, values)
      return Array.isArray(answer) ? answer.at(-1)! : answer
    } catch (error) {
      // pg rejects before the server has told the transaction's state.
      await this.ready()
      throw error
    }
  }

  expectReady(): void {
    this.#owed++
  }

  /** Resolves when the server has finished every request, or is gone. */
  ready(): Promise<void> {
    if (this.#owed === 0 || !this.isOpen) return Promise.resolve()
    return new Promise((resolve) => this.#onReady.push(resolve))
  }

  /**
   * The server would run a statement to its end, and hold its locks until then. A pooler passes the
   * request on only while this socket is open, and only once the statement has left its queue.
   */
  async cancel(): Promise<void> {
    let isOver = false
    const over = this.ready().then(() => (isOver = true))
    const requests: Promise<void>[] = []
    for (let waited = 0; !isOver && waited < CANCEL_MS; waited += CANCEL_AGAIN_MS) {
      requests.push(this.#requestCancel())
      await Promise.race([over, sleep(CANCEL_AGAIN_MS, undefined, { ref: false })])
    }
    this.cut()
    await requests[0]
  }

  cut(): void {
    this.isOpen = false
    this.socket.destroy()
    this.#wake()
  }

  /** `farewell` is a last query. */
  close(farewell?: string): Promise<void> {
    const end = (): void => void this.client.end().catch(() => {})
    return closeSocket(this.socket, () => {
      if (farewell && this.#owed === 0) this.query(farewell).then(end, end)
      else end()
    })
  }

  async #signInBound(): Promise<void> {
    // pg binds the channel if the server offers it, and otherwise does whatever the server asks.
    const { connection } = this.client
    const unbound = driverError('CHANNEL_NOT_BOUND', 'the server does not sign in with SCRAM-PLUS')
    const refuse = (): void => void connection.stream.destroy(unbound)
    let isProven = false
    connection
      .on('authenticationCleartextPassword', refuse)
      .on('authenticationMD5Password', refuse)
      .on('authenticationSASL', ({ mechanisms }: { mechanisms: string[] }) => {
        if (!mechanisms.includes('SCRAM-SHA-256-PLUS')) refuse()
      })
      .on('authenticationSASLFinal', () => (isProven = true))
    await this.client.connect()
    if (!isProven) throw unbound
  }

  #wake(): void {
    if (this.#onReady.length > 0) for (const wake of this.#onReady.splice(0)) wake()
  }

  #requestCancel(): Promise<void> {
    const { processID = 0, secretKey = 0 } = this.client
    const { host, port, socketPath } = this.#address
    const socket = openSocket({
      // The name may stand for several servers.
      host: this.socket.remoteAddress ?? host,
      port,
      socketPath: socketPath && `${socketPath}/.s.PGSQL.${port}`,
    })
    const send = async (): Promise<void> => {
      const channel = this.#tls ? await this.#secure(socket, this.#tls) : socket
      channel.resume().write(packet(CANCEL_REQUEST, processID, secretKey))
    }
    return closeSocket(socket, () => void send().catch(() => socket.destroy()), CANCEL_MS)
  }

  /** The key is a secret, and some hosts find the server by the name in the handshake. */
  async #secure(socket: Socket, options: ConnectionOptions): Promise<Socket> {
    const { host } = this.#address
    const isDirect = this.#target.tls?.isDirect
    if (!isDirect)
      await once(
        socket.on('connect', () => socket.write(packet(TLS_REQUEST))),
        'data',
      )
    return connectTls({
      ...options,
      socket,
      servername: isIP(host) ? undefined : host,
      ALPNProtocols: isDirect ? ['postgresql'] : undefined,
    }).on('error', () => socket.destroy())
  }
}

function packet(...words: number[]): Buffer {
  const bytes = Buffer.alloc(4 + words.length * 4)
  for (const [index, word] of [bytes.length, ...words].entries())
    bytes.writeInt32BE(word, index * 4)
  return bytes
}

function tlsOptionsOf({ tls }: ServerTarget, { host }: Address): ConnectionOptions | false {
  if (!tls || tls.mode === 'disable') return false
  return {
    ...tls.options,
    rejectUnauthorized: tls.mode.startsWith('verify'),
    checkServerIdentity: (_, certificate) =>
      tls.mode === 'verify-full' ? checkServerIdentity(host, certificate) : undefined,
  }
}
