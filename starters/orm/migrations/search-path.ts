// On PostgreSQL the history is in the current schema, and which one that is can change.
import type { LeavenError } from 'leaven'
import type { Connection } from 'leaven/datasource'
import { failure } from '../errors.ts'
import { History, TABLE } from './history.ts'
import type { Step } from './plan.ts'
import { quoted } from './session.ts'

interface Neighbour {
  readonly name: string
  readonly isOnPath: boolean
  readonly hasHistory: boolean
}

const SETS_PATH = /\balter\s+(?:database|role|user)\b[^;]*\bsearch_path\b/i
const CREATES_SCHEMA = /\bcreate\s+schema\s+(?:if\s+not\s+exists\s+)?"?([^\s";]+)/gi

/** The schemas beside the current one. */
export async function neighboursOf(connection: Connection): Promise<Neighbour[]> {
  const { rows } = await connection.query<Neighbour>(
    `select nspname as name, nspname = any (current_schemas(false)) as "isOnPath", exists (
      select from pg_catalog.pg_class
      where relnamespace = n.oid and relname = '${TABLE}' and has_table_privilege(oid, 'select')
    ) as "hasHistory"
    from pg_catalog.pg_namespace n where nspname <> current_schema() and has_schema_privilege(n.oid, 'usage')`,
  )
  return [...rows]
}

/**
 * An objection, if these migrations were recorded in a schema that is no longer the current one. A
 * tenant's schema looks the same, but its connection or role chooses it, and no migration does.
 */
export async function historyLeftBehind(
  connection: Connection,
  history: History,
  steps: readonly Step[],
): Promise<LeavenError | undefined> {
  if (await history.exists()) return undefined
  const { rows } = await connection.query<{ source: string }>(
    "select source from pg_catalog.pg_settings where name = 'search_path'",
  )
  const { source } = rows[0]!
  const isOfConnection = source === 'client' || source === 'session'
  const texts = steps.flatMap(({ file, role }) => (file && role === 'once' ? file.text : []))
  const setsPath = !isOfConnection && texts.some((text) => SETS_PATH.test(text))
  const createsSchema = texts.some((text) =>
    [...text.matchAll(CREATES_SCHEMA)].some(
      ([, name]) => name!.toLowerCase() === history.schema.toLowerCase(),
    ),
  )
  if ((isOfConnection || source.endsWith('user')) && !setsPath && !createsSchema) return undefined

  for (const { name, isOnPath, hasHistory } of await neighboursOf(connection)) {
    if (!hasHistory || !(isOnPath || setsPath)) continue
    const entries = await new History(connection, 'postgres', name).read()
    const applied = steps.find((step) => entries.has(step.name))
    if (!applied) continue
    const [here, there] = [quoted(history.schema, 'postgres'), quoted(name, 'postgres')]
    return failure(
      'LEAVEN_MIGRATION_HISTORY_UNCLEAR',
      `${name}.${TABLE} lists '${applied.name}' as applied, but the current schema is '${history.schema}', ` +
        'which has no such table. Every migration would run again. Nothing was changed.',
      `If that table is this application's, run: alter table ${there}.${TABLE} set schema ${here}\n` +
        `If '${history.schema}' is to get them all anew, run: create table ${here}.${TABLE} (like ${there}.${TABLE} including all)`,
    )
  }
  return undefined
}
