// Finds and reads the tables of other migration tools.
import type { Connection } from 'leaven/datasource'
import { reasonOf } from '../errors.ts'
import { FLYWAY, type Row, type Tool, TOOLS, type Trace } from './other-tools.ts'
import type { Target } from './refusals.ts'
import { neighboursOf } from './search-path.ts'
import { quoted } from './session.ts'

/** Where Flyway was told to keep its history. */
export interface FlywayPlace {
  readonly table?: string | undefined
  readonly schema?: string | undefined
}

export interface Table {
  readonly name: string
  /** Its schema, if that is not the connection's. */
  readonly elsewhere: string | undefined
  readonly tool: Tool
  readonly traces: readonly Trace[]
}

const MOST_ROWS = 100_000
const TABLES = {
  mysql: 'select table_name as name from information_schema.tables where table_schema = ?',
  postgres: 'select tablename as name from pg_catalog.pg_tables where schemaname = ?',
  sqlite: "select name from sqlite_master where type = 'table' and ? is not null",
}

export async function tablesOf(
  connection: Connection,
  target: Target,
  flyway: FlywayPlace,
  object: (cause: string) => void,
): Promise<Table[]> {
  const { dialect, schema } = target
  const neighbours = dialect === 'postgres' ? await neighboursOf(connection) : []
  const schemas = new Set([
    schema,
    ...(flyway.schema && dialect !== 'sqlite' ? [flyway.schema] : []),
    // Where Leaven has taken over, the other tool's table is about that schema alone.
    ...neighbours.filter((it) => it.isOnPath && !it.hasHistory).map(({ name }) => name),
  ])
  const tables: Table[] = []
  for (const name of schemas)
    tables.push(...(await tablesIn(name, connection, target, flyway, object)))
  return tables
}

async function tablesIn(
  schema: string,
  connection: Connection,
  { dialect, schema: own }: Target,
  flyway: FlywayPlace,
  object: (cause: string) => void,
): Promise<Table[]> {
  const tables: Table[] = []
  for (const { name } of (await connection.query<{ name: string }>(TABLES[dialect], [schema]))
    .rows) {
    const candidates =
      name.toLowerCase() === flyway.table?.toLowerCase()
        ? [FLYWAY]
        : TOOLS.filter((tool) => tool.tables.includes(name.toLowerCase()))
    if (candidates.length === 0) continue
    const read = async (limit: number): Promise<Row[]> => {
      const from = `${quoted(schema, dialect)}.${quoted(name, dialect)}`
      const { rows } = await connection.query(`select * from ${from} limit ${limit}`)
      return rows.map((row) =>
        Object.fromEntries(Object.entries(row).map(([key, value]) => [key.toLowerCase(), value])),
      )
    }
    try {
      const columns = Object.keys((await read(1))[0] ?? {})
      const tool = candidates.find((candidate) => fits(candidate, columns))
      if (tool)
        tables.push({
          name: schema === own ? name : `${schema}.${name}`,
          elsewhere: schema === own ? undefined : schema,
          tool,
          traces: tool.tracesOf(await read(MOST_ROWS)).filter((it) => it.name ?? it.version),
        })
    } catch (error) {
      if (connection.state === 'closed') throw error
      // An application may well have called a table `migrations`.
      if (schema === own && name.toLowerCase() !== 'migrations')
        object(`${name} may list applied migrations, and cannot be read: ${reasonOf(error)}.`)
    }
  }
  return tables
}

function fits({ columns, mayHave }: Tool, present: readonly string[]): boolean {
  return (
    columns.every((column) => present.includes(column)) &&
    (!mayHave || present.every((column) => columns.includes(column) || mayHave.includes(column)))
  )
}
