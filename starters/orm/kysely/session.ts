import {
  type AccessMode,
  type ConnectionProvider,
  type IsolationLevel,
  Kysely,
  type KyselyPlugin,
  type KyselyProps,
  Transaction,
  TransactionBuilder,
  type TransactionSettings,
} from 'kysely'
import type { Logger, Resolved } from 'leaven'
import type { AnySchema } from '../database.ts'
import type { OrmProperties } from '../properties.ts'
import { ambientScope } from '../transactions/ambient.ts'
import type { Scope } from '../transactions/scope.ts'
import type { Transactor } from '../transactions/transactor.ts'
import { assemble } from './assembly.ts'
import { Channel, optionsOf, type Queryable, type QueryLog } from './channel.ts'

interface SessionParts {
  readonly tx: Transactor
  readonly plugins: readonly KyselyPlugin[]
  readonly settings: Resolved<typeof OrmProperties>
  readonly logger: Logger
}

interface Wiring {
  readonly props: KyselyProps
  readonly tx: Transactor
  readonly log: QueryLog | undefined
}

export interface Atomic {
  /** Opens a transaction unless one is open. Unlike `tx.run`, a failure does not doom an open one. */
  atomically<T>(work: () => Promise<T>): Promise<T>
}

/** Kysely's methods that return a plain copy, across the supported versions. */
const COPIERS = [
  'withPlugin',
  'withoutPlugins',
  'withSchema',
  'withTables',
  '$extendTables',
  '$omitTables',
  '$pickTables',
]

export function openSession({ tx, plugins, settings, logger }: SessionParts): Kysely<AnySchema> {
  const log = queryLog(settings, logger)
  const connections: ConnectionProvider = {
    async provideConnection(use) {
      const source = tx.source()
      const scope = ambientScope(source)
      if (scope) return await use(new Channel(scope.isSandbox ? autocommitIn(scope) : scope, log))
      const connection = await source.acquire()
      try {
        return await use(new Channel(connection, log, connection))
      } finally {
        connection.release()
      }
    },
  }
  return new Session({
    props: assemble(tx.home, connections, settings.camelCase, plugins),
    tx,
    log,
  })
}

/** A Kysely whose `transaction()` is `tx.run`, as is that of its copies. */
class Session extends Kysely<AnySchema> implements Atomic {
  readonly #wiring: Wiring

  static {
    for (const name of COPIERS) {
      const copy = Reflect.get(Kysely.prototype, name) as (() => Kysely<AnySchema>) | undefined
      if (!copy) continue
      Reflect.set(this.prototype, name, function (this: Session, ...parameters: []) {
        const executor = copy.apply(this, parameters).getExecutor()
        return new Session({ ...this.#wiring, props: { ...this.#wiring.props, executor } })
      })
    }
  }

  constructor(wiring: Wiring) {
    super(wiring.props)
    this.#wiring = wiring
  }

  override transaction(): TransactionBuilder<AnySchema> {
    return new JoiningBuilder(this.#wiring, {})
  }

  atomically<T>(work: () => Promise<T>): Promise<T> {
    const { tx } = this.#wiring
    return ambientScope(tx.source()) ? work() : tx.run(work)
  }
}

class JoiningBuilder extends TransactionBuilder<AnySchema> {
  readonly #wiring: Wiring
  readonly #settings: TransactionSettings

  constructor(wiring: Wiring, settings: TransactionSettings) {
    super(wiring.props)
    this.#wiring = wiring
    this.#settings = settings
  }

  override setAccessMode(accessMode: AccessMode): TransactionBuilder<AnySchema> {
    return new JoiningBuilder(this.#wiring, { ...this.#settings, accessMode })
  }

  override setIsolationLevel(isolationLevel: IsolationLevel): TransactionBuilder<AnySchema> {
    return new JoiningBuilder(this.#wiring, { ...this.#settings, isolationLevel })
  }

  override execute<T>(work: (trx: Transaction<AnySchema>) => Promise<T>): Promise<T> {
    return this.#wiring.tx.run((scope) => work(this.#boundTo(scope)), optionsOf(this.#settings))
  }

  /** It stays with its transaction wherever it is passed, and follows it into savepoints. */
  #boundTo(own: Scope): Transaction<AnySchema> {
    const { props, tx, log } = this.#wiring
    const source = tx.source()
    const executor = props.executor.withConnectionProvider({
      provideConnection(use) {
        const ambient = ambientScope(source)
        const follows = own.isOpen && ambient?.transaction === own.transaction
        return use(new Channel(follows ? ambient : own, log))
      },
    })
    return new Transaction({ ...props, executor })
  }
}

/** Each statement stands or falls alone, as it does outside a transaction. */
function autocommitIn(sandbox: Scope): Queryable {
  const query: Queryable['query'] = (sql, parameters = []) =>
    sandbox.nest((inner) => inner.query(sql, parameters))
  return {
    query,
    async *stream<Row>(sql: string, parameters: readonly unknown[]) {
      yield (await query<Row>(sql, parameters)).rows
    },
  }
}

/** Parameters are never logged: they are users' data. */
function queryLog(
  { showSql, slowQueryThreshold }: SessionParts['settings'],
  logger: Logger,
): QueryLog | undefined {
  if (!showSql && slowQueryThreshold === 0) return undefined
  return (sql, elapsed) => {
    const isSlow = slowQueryThreshold > 0 && elapsed >= slowQueryThreshold
    if (!isSlow && !showSql) return
    const fields = { sql, durationMs: Math.round(elapsed * 10) / 10 }
    if (isSlow) logger.warn(fields, 'Slow query')
    else logger.info(fields, 'Query')
  }
}
