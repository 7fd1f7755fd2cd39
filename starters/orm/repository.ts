import type {
  Compilable,
  ExpressionOrFactory,
  Insertable,
  Kysely,
  Selectable,
  SelectType,
  SqlBool,
  Updateable,
} from 'kysely'
import type { AnySchema } from './database.ts'
import { failure } from './errors.ts'
import type { Atomic } from './kysely/session.ts'
import { blameKeyOnPostgres, hasKeyOnMysql, isMisfitOnMysql } from './repository-keys.ts'

export interface RepositoryOptions<Column extends string, Key extends Column> {
  /** The primary key's column. Defaults to `id`. */
  readonly key?: Key
  /** The columns that a page may be sorted by, besides the key. */
  readonly sortable?: readonly Column[]
  /** A larger page is cut to this. Defaults to 100. */
  readonly maxPageSize?: number
}

/** As Spring Data's query parameters. It may come straight from a client. */
export interface PageRequest {
  /** From 0. */
  readonly page?: number
  /** Defaults to 20. */
  readonly size?: number
  /** `name` or `name,desc`, or several of those. */
  readonly sort?: string | readonly string[]
}

export interface Page<Row> {
  readonly content: Row[]
  readonly page: {
    readonly number: number
    readonly size: number
    readonly totalElements: number
    readonly totalPages: number
  }
}

export interface Repository<Schema, Table extends keyof Schema, Key> {
  /** Resolves to the row as it was stored, with its generated values. */
  insert(values: Insertable<Schema[Table]>): Promise<Selectable<Schema[Table]>>
  find(key: Key): Promise<Selectable<Schema[Table]> | undefined>
  /** Resolves to the changed row, or undefined if there is none. Undefined values are left out. */
  update(
    key: Key,
    changes: Updateable<Schema[Table]>,
  ): Promise<Selectable<Schema[Table]> | undefined>
  /** Resolves to whether there was such a row. */
  delete(key: Key): Promise<boolean>
  page(
    request?: PageRequest,
    where?: ExpressionOrFactory<Schema, Table, SqlBool>,
  ): Promise<Page<Selectable<Schema[Table]>>>
}

type Row = Selectable<AnySchema[string]>
type Query<Result> = Compilable & { executeTakeFirst(): Promise<Result> }
type Column<Schema, Table extends keyof Schema> = keyof Schema[Table] & string

/** A table without `id` must name its key. */
type OptionsFor<Columns extends string, Key extends Columns> = 'id' extends Columns
  ? [options?: RepositoryOptions<Columns, Key>]
  : [options: RepositoryOptions<Columns, Key> & { readonly key: Key }]

/**
 * The everyday queries on one table.
 *
 * @example
 * const users = repository(db, 'users', { sortable: ['name'] })
 * const { id } = await users.insert({ name: 'Ada' })
 */
export function repository<
  Schema,
  Table extends keyof Schema & string,
  Key extends Column<Schema, Table> = 'id' & Column<Schema, Table>,
>(
  db: Kysely<Schema>,
  table: Table,
  ...options: OptionsFor<Column<Schema, Table>, Key>
): Repository<Schema, Table, SelectType<Schema[Table][Key]>>
export function repository(
  db: Kysely<AnySchema>,
  table: string,
  { key = 'id', sortable = [], maxPageSize = 100 }: RepositoryOptions<string, string> = {},
): Repository<AnySchema, string, unknown> {
  const { adapter } = db.getExecutor()
  const isMysql = !adapter.supportsReturning || 'supportsUpdateReturning' in adapter
  const from = db.selectFrom(table)
  const rows = from.selectAll()
  const hasKey = (id: unknown): ExpressionOrFactory<AnySchema, string, SqlBool> =>
    isMysql ? hasKeyOnMysql(key, id) : (eb) => eb(key, '=', id)

  /** The first result of a query for one key, or undefined if no row can have that key. */
  async function first<Result>(query: Query<Result>, id: unknown, isWrite = true) {
    try {
      return await query.executeTakeFirst()
    } catch (error) {
      if (!isMysql) throw blameKeyOnPostgres(error, query, id)
      // If the row is there, it is a changed value that does not fit.
      if (!isMisfitOnMysql(error) || (isWrite && (await find(id)))) throw error
      return undefined
    }
  }
  const find = (id: unknown): Promise<Row | undefined> => first(rows.where(hasKey(id)), id, false)

  return {
    find,

    async insert(values) {
      const insert = db.insertInto(table).values(values)
      if (adapter.supportsReturning) return insert.returningAll().executeTakeFirstOrThrow()
      // Until the commit, nobody else can change or delete the row that is to be read back.
      return atomically(db, async () => {
        const { insertId } = await insert.executeTakeFirstOrThrow()
        return rows.where(hasKey(values[key] ?? insertId)).executeTakeFirstOrThrow()
      })
    },

    async update(id, changes) {
      if (Object.values(changes).every((value) => value === undefined)) return find(id)
      const update = db.updateTable(table).set(changes).where(hasKey(id))
      if (!isMysql) return first(update.returningAll(), id)
      return atomically(db, async () => {
        if (!(await first(update, id))?.numUpdatedRows) return undefined
        // Where the update changed nothing, a plain read would see the transaction's old snapshot.
        return rows
          .where(hasKey(changes[key] ?? id))
          .forUpdate()
          .executeTakeFirst()
      })
    },

    async delete(id) {
      const result = await first(db.deleteFrom(table).where(hasKey(id)), id)
      return Boolean(result?.numDeletedRows)
    },

    async page({ page: number = 0, size: wanted = 20, sort = [] } = {}, where) {
      if (!Number.isInteger(wanted) || wanted < 1)
        throw badPage('size must be a whole number from 1')
      const size = Math.min(wanted, maxPageSize)
      if (!Number.isInteger(number) || number < 0 || !Number.isSafeInteger(number * size)) {
        throw badPage('page must be a whole number from 0')
      }
      const matching = where ? from.where(where) : from
      let query = matching
        .selectAll()
        .limit(size)
        .offset(number * size)
      for (const [column, direction] of orderOf(sort, key, sortable)) {
        query = query.orderBy(column, direction)
      }
      const content = await query.execute()
      const count = matching.select((eb) => eb.fn.countAll().as('total'))
      const totalElements = Number((await count.executeTakeFirstOrThrow()).total)
      return {
        content,
        page: { number, size, totalElements, totalPages: Math.ceil(totalElements / size) },
      }
    },
  }
}

/** Only the injected database knows whether a transaction is open. Any other is taken as it is. */
function atomically<T>(
  db: Kysely<AnySchema> & Partial<Atomic>,
  work: () => Promise<T>,
): Promise<T> {
  return db.atomically ? db.atomically(work) : work()
}

/** The key comes last, so that equal rows have one order on every page. */
function orderOf(
  sort: string | readonly string[],
  key: string,
  sortable: readonly string[],
): Map<string, 'asc' | 'desc'> {
  const allowed = [...new Set([key, ...sortable])]
  const order = new Map<string, 'asc' | 'desc'>()
  for (const term of [sort, key].flat()) {
    const [, column = '', direction] = /^([^,]*)(?:,(asc|desc))?$/i.exec(term) ?? []
    if (!allowed.includes(column)) {
      throw badPage(`sort must be one of ${allowed.join(', ')}, with ',asc' or ',desc' if you like`)
    }
    if (!order.has(column)) order.set(column, direction?.toLowerCase() === 'desc' ? 'desc' : 'asc')
  }
  return order
}

function badPage(problem: string): Error {
  const action = "Correct the request. The repository's option 'sortable' lists the columns."
  // The request is a client's, and Fastify answers by this field.
  return Object.assign(failure('LEAVEN_PAGE_INVALID', `${problem}.`, action), { statusCode: 400 })
}
