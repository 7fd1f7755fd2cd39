import { setTimeout as sleep } from 'node:timers/promises'
import type { Health, Logger } from 'leaven'
import type { Letter } from '../compose.ts'
import type { MailSettings } from '../properties.ts'
import type { Transport } from '../transport.ts'
import { Connection } from './connection.ts'
import { Delivery } from './delivery.ts'
import { Fault } from './faults.ts'
import { Pool } from './pool.ts'
import type { SmtpServer } from './server.ts'

export async function openSmtp(
  server: SmtpServer,
  settings: MailSettings,
  logger: Logger,
): Promise<SmtpTransport> {
  const fault = settings.testConnection ? await probe(server) : undefined
  if (fault) throw fault.explanation
  logger.info(`Mail is sent through ${server.location} (${server.encryption}).`)
  return new SmtpTransport(server, settings, logger)
}

export class SmtpTransport implements Transport {
  readonly #server: SmtpServer
  readonly #settings: MailSettings
  readonly #logger: Logger
  readonly #pool: Pool

  constructor(server: SmtpServer, settings: MailSettings, logger: Logger) {
    this.#server = server
    this.#settings = settings
    this.#logger = logger
    this.#pool = new Pool(server, settings.pool)
  }

  async deliver(letter: Letter): Promise<void> {
    const { retry, sendTimeout } = this.#settings
    const { messageId, envelope, source } = letter
    const delivery = new Delivery(letter)
    const send = (connection: Connection) =>
      connection.send(envelope.from, delivery.pending, source, sendTimeout)
    for (let attempt = 1; ; attempt++) {
      // A full envelope is no failure: the rest follow at once, within the same attempt.
      do delivery.record(await this.#pool.use(send).catch(onlyFault))
      while (delivery.wasFull)
      const error = delivery.error()
      if (!error) return
      if (delivery.pending.length === 0 || attempt >= retry.maxAttempts) throw error

      // The jitter keeps messages that failed together from coming back together.
      const longest = Math.min(retry.delay * 2 ** (attempt - 1), retry.maxDelay)
      const delayMs = Math.ceil(longest * (0.75 + Math.random() / 4))
      this.#logger.warn({ messageId, attempt, delayMs }, `${error.message} Trying again.`)
      await sleep(delayMs)
    }
  }

  async check(signal: AbortSignal): Promise<Health> {
    const { location } = this.#server
    const fault = await probe(this.#server, signal)
    return fault
      ? { status: 'DOWN', details: { location, error: fault.message } }
      : { status: 'UP', details: { location } }
  }

  close(): void {
    this.#pool.retireIdle()
  }
}

/** It has a connection of its own, so that it does not queue behind mail. */
function probe(server: SmtpServer, signal?: AbortSignal): Promise<Fault | void> {
  return Connection.open(server, signal).then((connection) => connection.quit(), onlyFault)
}

function onlyFault(error: unknown): Fault {
  if (error instanceof Fault) return error
  throw error
}
