// Puts a session back by hand, because `discard all` and its kin would give up the lock too.
import { type Connection, type Dialect, type QueryResult, wordsOf } from 'leaven/datasource'

/** The connection as a migration sees it. */
export interface Session {
  query<Row>(sql: string, parameters?: readonly unknown[]): Promise<QueryResult<Row>>
  /** Undoes the settings, variables and temporary tables that came since it was opened. */
  restore(): Promise<void>
}

export function openSession(connection: Connection, dialect: Dialect): Promise<Session> {
  return { mysql, postgres, sqlite }[dialect](connection)
}

export function quoted(name: string, dialect: Dialect): string {
  const quote = dialect === 'mysql' ? '`' : '"'
  return `${quote}${name.replaceAll(quote, quote + quote)}${quote}`
}

async function postgres(connection: Connection): Promise<Session> {
  const { rows: settings } = await connection.query<{ name: string; value: string }>(
    `select name, pg_catalog.current_setting(name) as value from (
      select 'session_authorization' as name, 1 as turn union all select 'role', 3 union all
      select name, 2 from pg_catalog.pg_settings where source = 'session' and name not like 'transaction%'
    ) as settings order by turn`,
  )
  const setAll = `select ${settings.map(() => 'pg_catalog.set_config(?, ?, false)').join(', ')}`
  return {
    query: (sql, parameters) => connection.query(sql, parameters),
    async restore() {
      // Deferred triggers belong to the file, and need its settings.
      if (connection.state === 'in-transaction')
        await connection.query('set constraints all immediate')
      await connection.query('reset all')
      await connection.query(
        setAll,
        settings.flatMap(({ name, value }) => [name, value]),
      )
      await connection.query('close all')
      await connection.query('discard temp')
      const { rows } = await connection.query<{ name: string }>(
        'select name from pg_catalog.pg_prepared_statements where from_sql',
      )
      for (const { name } of rows) await connection.query(`deallocate ${quoted(name, 'postgres')}`)
    },
  }
}

/** These decide whether the others can be read. */
const MYSQL_BASICS = [
  'character_set_client',
  'character_set_results',
  'collation_connection',
  'sql_mode',
  'sql_select_limit',
]
/** These change by themselves. */
const MYSQL_READINGS =
  /^(?:timestamp|identity|last_\w+|\w+_count|in_transaction|rand_seed\d|gtid_\w+|\w+_database|statement_id|\w+_commit_timestamp)$/
/** It cannot be unset: to MySQL, 0 is an id like any other. */
const USE_UP_INSERT_ID = [
  'create temporary table leaven_ids (id bigint unsigned auto_increment primary key)',
  'insert into leaven_ids values (null)',
  'drop temporary table leaven_ids',
]
const TEMPORARY_TABLE = /\btemporary\s+table\s+(?:if\s+not\s+exists\s+)?((?:`[^`]+`|[^\s(`;'"])+)/gi

async function mysql(connection: Connection): Promise<Session> {
  const read = async (): Promise<Map<string, string>> => {
    const { rows } = await connection.query<{ Variable_name: string; Value: string }>(
      'show session variables',
    )
    return new Map(rows.map((row) => [row.Variable_name, row.Value]))
  }
  const first = await read()
  const database = async (): Promise<string> =>
    (await connection.query<{ name: string }>('select database() as name')).rows[0]!.name
  const home = await database()
  const goHome = (): Promise<unknown> => connection.query(`use ${quoted(home, 'mysql')}`)
  const set = (names: readonly string[]): Promise<unknown> => {
    const assignments = names.map(
      (name) => `@@session.${name} = ${literalOf(name, first.get(name)!)}`,
    )
    return connection.query(`set ${assignments.join(', ')}`)
  }
  // A variable that cannot be set is the server's, or has changed by itself.
  const unlessLost = (error: unknown): void => {
    if (connection.state === 'closed') throw error
  }
  // The server does not list these, so they are taken from the statements.
  const undoing = new Set<string>()
  let role: string | undefined

  return {
    async query<Row>(sql: string, parameters?: readonly unknown[]) {
      if (/\bset\s+role\b/i.test(sql)) role ??= await currentRole(connection)
      if (/\btimestamp\s*:?=/i.test(sql)) undoing.add('set timestamp = default')
      if (/@|temporary/i.test(sql)) for (const undo of leftoversOf(sql)) undoing.add(undo)
      const result = await connection.query<Row>(sql, parameters)
      const current = /^\s*execute\b/i.test(sql) ? await database() : home
      if (current === home) return result
      await goHome()
      throw new Error(`its USE would send what follows to the database '${current}'`)
    },
    async restore() {
      await connection.query('unlock tables')
      await set(MYSQL_BASICS)
      if (role !== undefined) await connection.query(`set role ${role}`)
      await goHome()
      for (const sql of undoing) await connection.query(sql).catch(unlessLost)
      undoing.clear()
      for (const [name, value] of await read()) {
        const hasChanged = value !== (first.get(name) ?? value) && !MYSQL_READINGS.test(name)
        if (!hasChanged) continue
        if (name !== 'insert_id') await set([name]).catch(unlessLost)
        else for (const sql of USE_UP_INSERT_ID) await connection.query(sql).catch(unlessLost)
      }
    },
  }
}

/** For a value as `show variables` gives it. Hexadecimal means the same in every `sql_mode`. */
function literalOf(name: string, value: string): string {
  if (/^-?\d+(?:\.\d+)?$/.test(value)) return value
  if (value === '' && name !== 'sql_mode')
    return name === 'character_set_results' ? 'null' : 'default'
  return /^[\w ,:=+./-]*$/.test(value)
    ? `'${value}'`
    : `_utf8mb4 x'${Buffer.from(value).toString('hex')}'`
}

async function currentRole(connection: Connection): Promise<string> {
  const { rows } = await connection.query<{ role: string | null }>('select current_role() as role')
  const role = rows[0]?.role ?? 'NONE'
  // MySQL gives a list in quotes, and MariaDB a bare name.
  return role === 'NONE' || role.startsWith('`') ? role : quoted(role, 'mysql')
}

function* leftoversOf(sql: string): Generator<string, undefined> {
  let [before, previous] = ['', '']
  for (const word of wordsOf(sql, 'mysql')) {
    if (previous === '@' && before !== '@' && /^(?:\w{1,64}|`\w{1,64}`)$/.test(word))
      yield `set @${word} = null`
    if (previous === 'temporary' && word === 'table' && before !== 'drop') {
      for (const [, name] of sql.matchAll(TEMPORARY_TABLE)) {
        if (/^(?:`[^`]+`|[\p{L}\d_$.])+$/u.test(name!))
          yield `drop temporary table if exists ${name}`
      }
    }
    ;[before, previous] = [previous, word]
  }
}

/** The pragmas that belong to the connection. Others, such as `user_version`, are stored in the file. */
const SQLITE_PRAGMA =
  /^pragma (?:\w+ \. )?(analysis_limit|automatic_index|busy_timeout|cache_size|cache_spill|case_sensitive_like|cell_size_check|count_changes|defer_foreign_keys|full_column_names|ignore_check_constraints|legacy_alter_table|max_page_count|query_only|recursive_triggers|reverse_unordered_selects|secure_delete|short_column_names|trusted_schema|writable_schema) [=(]/

async function sqlite(connection: Connection): Promise<Session> {
  const temporaries = async (): Promise<string[]> => {
    const { rows } = await connection.query<{ type: string; name: string }>(
      "select type, name from sqlite_temp_master where type <> 'index' and name not like 'sqlite%'",
    )
    return rows.map(({ type, name }) => `drop ${type} if exists temp.${quoted(name, 'sqlite')}`)
  }
  const kept = await temporaries()
  const pragmas = new Map<string, unknown>()
  return {
    async query(sql, parameters) {
      const phrase = /\bpragma\b/i.test(sql) ? [...wordsOf(sql, 'sqlite')].join(' ') : ''
      const [, name] = SQLITE_PRAGMA.exec(phrase) ?? []
      if (name !== undefined && !pragmas.has(name)) {
        const reading =
          name === 'case_sensitive_like' ? "select 'a' not like 'A'" : `pragma ${name}`
        pragmas.set(name, Object.values((await connection.query(reading)).rows[0]!)[0])
      }
      return connection.query(sql, parameters)
    },
    async restore() {
      for (const [name, value] of pragmas)
        await connection.query(`pragma ${name} = ${Number(value)}`)
      pragmas.clear()
      for (const drop of await temporaries()) if (!kept.includes(drop)) await connection.query(drop)
    },
  }
}
