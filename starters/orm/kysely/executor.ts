import {
  type CompiledQuery,
  type ConnectionProvider,
  DefaultQueryExecutor,
  type DialectAdapter,
  type KyselyPlugin,
  type QueryCompiler,
  type QueryResult,
} from 'kysely'
import type { Channel } from './channel.ts'

/**
 * Kysely's own keeps the connection's turn until a stream ends, so a query in the stream's loop would
 * wait for ever. This one needs it only to start the stream: the connection sees to the rest.
 */
export class Executor extends DefaultQueryExecutor {
  readonly #compiler: QueryCompiler
  readonly #connections: ConnectionProvider

  constructor(
    compiler: QueryCompiler,
    adapter: DialectAdapter,
    connections: ConnectionProvider,
    plugins: readonly KyselyPlugin[],
  ) {
    super(compiler, adapter, connections, [...plugins])
    this.#compiler = compiler
    this.#connections = connections
  }

  /** `rest` is the signal that Kysely 0.29 passes. */
  override async *stream<Row>(
    query: CompiledQuery,
    size: number,
    ...rest: []
  ): AsyncIterableIterator<QueryResult<Row>> {
    const started = await this.provideConnection((channel) =>
      (channel as Channel).start(query, size),
    )
    const connections: ConnectionProvider = { provideConnection: (use) => use(started) }
    try {
      const plain = new DefaultQueryExecutor(this.#compiler, this.adapter, connections, [
        ...this.plugins,
      ])
      yield* plain.stream<Row>(query, size, ...rest)
    } finally {
      await started.close()
    }
  }

  override withConnectionProvider(connections: ConnectionProvider): Executor {
    return new Executor(this.#compiler, this.adapter, connections, this.plugins)
  }

  override withPlugin(plugin: KyselyPlugin): Executor {
    return this.#with([...this.plugins, plugin])
  }

  override withPlugins(plugins: readonly KyselyPlugin[]): Executor {
    return this.#with([...this.plugins, ...plugins])
  }

  override withPluginAtFront(plugin: KyselyPlugin): Executor {
    return this.#with([plugin, ...this.plugins])
  }

  override withoutPlugins(): Executor {
    return this.#with([])
  }

  #with(plugins: readonly KyselyPlugin[]): Executor {
    return new Executor(this.#compiler, this.adapter, this.#connections, plugins)
  }
}
