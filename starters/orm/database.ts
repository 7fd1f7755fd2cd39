import type { Kysely, KyselyPlugin } from 'kysely'
import { type Token, token } from 'leaven'

export const DEFAULT_NAME = 'default'

/** Tables about which the compiler knows nothing. */
export type AnySchema = Record<string, Record<string, unknown>>

/** Makes a family of tokens, in which a name always gives the same one. */
export function tokensByName(family: string): <T>(name: string) => Token<T> {
  const tokens = new Map<string, Token<unknown>>()
  return <T>(name: string) => {
    if (!tokens.has(name))
      tokens.set(name, token(name === DEFAULT_NAME ? family : `${family}:${name}`))
    // The caller says what its tables are; nothing here can check that.
    return tokens.get(name) as Token<T>
  }
}

const databaseToken = tokensByName('database')

/**
 * The key of a Kysely whose queries join the current transaction. `name` is that of a data source
 * under `leaven.datasource.named`.
 *
 * @example
 * export const Db = database<{ users: { id: Generated<number>; name: string } }>()
 */
export function database<Schema = AnySchema>(name: string = DEFAULT_NAME): Token<Kysely<Schema>> {
  return databaseToken(name)
}

/** A Kysely plugin for every injected database. Several apply in their `order`. */
export const DatabasePlugin: Token<KyselyPlugin> = token('databasePlugin')

/**
 * Names the data source that `database()` and `Transactions` use just now; undefined is the default.
 * It is asked for each transaction, and for each query outside one.
 */
export type DataSourceSelector = () => string | undefined
export const DataSourceSelector: Token<DataSourceSelector> = token('dataSourceSelector')

declare module 'fastify' {
  interface FastifyInstance {
    /** Present while the `orm` starter is on. */
    readonly db: Kysely<AnySchema>
  }
}
