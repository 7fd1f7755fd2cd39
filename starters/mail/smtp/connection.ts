import { connect, type Socket } from 'node:net'
import { Readable } from 'node:stream'
import { importPeer } from 'leaven'
import type { NodemailerError } from 'nodemailer'
import type SMTPConnection from 'nodemailer/lib/smtp-connection'
import { faultOf, type Stage, withoutEncryption } from './faults.ts'
import type { SmtpServer } from './server.ts'

type Done<T> = (error?: NodemailerError | null, result?: T) => void

/** How long a server gets to answer QUIT. */
const FAREWELL_MS = 1000

/**
 * One SMTP conversation. It stands on Nodemailer's connection and not on its transports, because
 * those cannot tell whether a failure came before or after the message was handed over.
 */
export class Connection {
  /** How many messages it has carried. */
  uses = 0
  readonly #server: SmtpServer
  readonly #socket: Socket
  readonly #smtp: SMTPConnection
  #stage: Stage = 'connect'
  #isQuitting = false
  #interrupt: ((error: NodemailerError) => void) | undefined

  /** Connects, encrypts and logs in. Rejects with a `Fault`. */
  static async open(server: SmtpServer, signal?: AbortSignal): Promise<Connection> {
    const smtp = await importPeer(
      'nodemailer',
      () => import('nodemailer/lib/smtp-connection'),
      'Mail',
    )
    signal?.throwIfAborted()
    const connection = new Connection(server, smtp.default)
    const abandon = (): void => connection.#interrupt?.(timedOut('nobody waits any more'))
    signal?.addEventListener('abort', abandon)
    try {
      await connection.#introduce()
      return connection
    } catch (error) {
      connection.destroy()
      throw error
    } finally {
      signal?.removeEventListener('abort', abandon)
    }
  }

  private constructor(server: SmtpServer, Smtp: typeof SMTPConnection) {
    const { host, port, encryption } = server
    this.#server = server
    // Our own socket resolves names as the system does, and can be cut off at any stage.
    this.#socket = connect({ host, port, autoSelectFamily: true })
    this.#smtp = new Smtp({
      connection: this.#socket,
      host,
      port,
      name: server.clientName,
      secure: encryption === 'TLS',
      ignoreTLS: encryption === 'no encryption',
      tls: {
        ca: server.ca,
        rejectUnauthorized: true,
        ...(server.verifyHostname ? {} : { checkServerIdentity: () => undefined }),
      },
      connectionTimeout: server.connectionTimeout,
      greetingTimeout: server.connectionTimeout,
      socketTimeout: Math.max(server.timeout, server.connectionTimeout),
      socketCloseTimeout: 0,
    })
    this.#socket.on('error', (error) => this.#stage === 'connect' && this.#interrupt?.(error))
    this.#smtp.on('error', (error: NodemailerError) => this.#interrupt?.(error))
  }

  get isOpen(): boolean {
    return !this.#isQuitting && !this.#smtp.destroyed && this.#socket.writable
  }

  /** Resolves to the refusals of single recipients; the others have it. Rejects with a `Fault`. */
  async send(
    from: string,
    to: readonly string[],
    source: Buffer,
    limitMs: number,
  ): Promise<NodemailerError[]> {
    this.uses++
    this.#socket.ref()
    this.#limitSilence(this.#server.timeout)
    // Nodemailer reads the stream only once the server has asked for the message.
    const content = new Readable({
      read: () => {
        this.#stage = 'data'
        content.push(source)
        content.push(null)
      },
    })
    const envelope = { from, to: [...to], size: source.length }
    const refusals = await this.#step<NodemailerError[]>('envelope', limitMs, (done) =>
      this.#smtp.send(envelope, content, (error, info) => {
        if (!error?.rejectedErrors) return done(error, info?.rejectedErrors)
        // That nobody was accepted may be about the session, and not about the recipients.
        if (error.responseCode === 421 || error.responseCode === 530) return done(error)
        this.quit()
        done(null, error.rejectedErrors)
      }),
    )
    return refusals ?? []
  }

  /** While it waits for the next message, it neither times out nor keeps the process alive. */
  rest(): void {
    this.#limitSilence(0)
    this.#socket.unref()
  }

  quit(): void {
    if (this.#isQuitting) return
    if (!this.isOpen) return this.destroy()
    this.rest()
    this.#smtp.quit()
    this.#isQuitting = true
    setTimeout(() => this.destroy(), FAREWELL_MS).unref()
  }

  destroy(): void {
    this.#smtp.close()
    this.#socket.destroy()
  }

  async #introduce(): Promise<void> {
    const { connectionTimeout, timeout, encryption, credentials } = this.#server
    const deadline = performance.now() + connectionTimeout
    await this.#step('connect', connectionTimeout, (done) => this.#socket.once('connect', done))
    await this.#step('greeting', deadline - performance.now(), (done) => this.#smtp.connect(done))
    if (encryption === 'STARTTLS' && !this.#smtp.secure) throw withoutEncryption(this.#server)
    if (!credentials) return
    await this.#step('login', timeout, (done) => this.#smtp.login({ ...credentials }, done))
  }

  #step<T>(stage: Stage, limitMs: number, start: (done: Done<T>) => void): Promise<T | undefined> {
    this.#stage = stage
    return new Promise((resolve, reject) => {
      const done: Done<T> = (error, result) => {
        clearTimeout(timer)
        if (this.#interrupt === done) this.#interrupt = undefined
        if (error) reject(faultOf(error, this.#reached(), this.#server))
        else resolve(result)
      }
      const timer = setTimeout(() => done(timedOut(`not done within ${limitMs} ms`)), limitMs)
      this.#interrupt = done
      start(done)
    })
  }

  #reached(): Stage {
    return this.#stage === 'greeting' && this.#smtp.lastServerResponse ? 'handshake' : this.#stage
  }

  #limitSilence(ms: number): void {
    // After a TLS handshake this is not our socket, but the one around it.
    if (this.#smtp._socket) this.#smtp._socket.setTimeout(ms)
  }
}

function timedOut(reason: string): NodemailerError {
  return Object.assign(new Error(reason), { code: 'ETIMEDOUT' })
}
