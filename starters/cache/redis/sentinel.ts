import { Socket } from 'node:net'
import type { ConnectionOptions } from 'node:tls'
import type { Redis, RedisOptions, SentinelConnectionOptions } from 'ioredis'
import type { RedisSettings } from '../properties.ts'
import {
  DISCONNECT_MS,
  type Ioredis,
  letProcessEnd,
  pauseBefore,
  reasonOf,
  Reasons,
} from './connection.ts'
import type { Address } from './servers.ts'
import { addressedTo } from './tls.ts'

/** ioredis's `SentinelConnector`, with the method that it keeps private. */
type ConnectorClass = new (options: SentinelConnectionOptions) => {
  firstError?: Error
  connect(emit: (event: string, error: Error) => void): Promise<Socket>
  connectToSentinel(address: Address, options?: RedisOptions): Redis
}

/** The options that make a client ask Sentinels for its server, and follow their failovers. */
export function sentinelOptions(
  ioredis: Ioredis,
  nodes: readonly Address[],
  { sentinel, timeout }: RedisSettings,
  tls: ConnectionOptions | undefined,
): RedisOptions {
  class Connector extends (ioredis.SentinelConnector as unknown as ConnectorClass) {
    readonly #reasons = new Reasons()

    /**
     * A round in which no Sentinel helps ends as a failed connection does. ioredis would go round
     * by itself, keeping the process alive, and send at last the commands whose time had run out.
     */
    override async connect(emit: (event: string, error: Error) => void): Promise<Socket> {
      this.#reasons.clear()
      const answers: string[] = []
      try {
        return await super.connect((event, error) => {
          if (!error.message.endsWith('is closed.')) answers.push(reasonOf(error))
          emit(event, error)
        })
      } catch {
        const reasons = [this.#reasons.summary() ?? [], answers].flat().join('; ')
        this.firstError = new Error(`no Sentinel named the primary: ${reasons}`)
        return new Socket().destroy()
      }
    }

    override connectToSentinel(address: Address, options?: RedisOptions): Redis {
      const client = super.connectToSentinel(address, {
        ...options,
        tls: addressedTo(address.host, tls),
        disconnectTimeout: DISCONNECT_MS,
        // The subscription to failovers must wait for a Sentinel, however long that is down.
        maxRetriesPerRequest: null,
      })
      client.once('error', (error) => this.#reasons.note(`${address.host}:${address.port}`, error))
      return letProcessEnd(client)
    }
  }

  return {
    Connector: Connector as unknown as RedisOptions['Connector'],
    name: sentinel.master?.trim(),
    sentinels: [...nodes],
    sentinelUsername: sentinel.username,
    sentinelPassword: sentinel.password,
    sentinelCommandTimeout: timeout,
    sentinelRetryStrategy: () => null,
    sentinelReconnectStrategy: pauseBefore,
    enableTLSForSentinelMode: tls !== undefined,
    // A replaced primary goes on taking writes, which are lost, until a Sentinel gets round to it.
    failoverDetector: true,
  }
}
