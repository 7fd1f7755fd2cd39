// A Connection takes statements only, so the rows of a `copy ... from stdin` go as inserts.

const PLAIN_COPY = /^copy\s+((?:"[^"]*"|[^("])+?)\s*(?:\(([^]*)\))?\s*from\s+stdin$/i
/** `pg_dump` leaves a gap where the list of columns would be. */
const NO_COLUMNS = /[^)] {2}FROM stdin$/
const CHARACTERS_PER_INSERT = 1_000_000
const STAGE = 'pg_temp.leaven_copy'

/** Undefined unless the rows are in the default format, which is what `pg_dump` writes. */
export function insertsFor(copy: string, rows: string): string[] | undefined {
  const [, table, columns] = PLAIN_COPY.exec(copy) ?? []
  if (table === undefined) return undefined
  if (NO_COLUMNS.test(copy) && /^[\r\n]*$/.test(rows))
    return [`insert into ${table} select from generate_series(1, ${[...recordsOf(rows)].length})`]

  const insert = `insert into ${table} ${columns ? `(${columns})` : ''} overriding system value`
  const batches = [...batchesOf(rows)]
  if (batches.length <= 1) return batches.map((batch) => `${insert} values ${batch}`)
  // A row may refer to a later one, so all must arrive in one statement.
  return [
    `create table ${STAGE} as select ${columns ?? '*'} from ${table} with no data`,
    ...batches.map((batch) => `insert into ${STAGE} values ${batch}`),
    `${insert} select * from ${STAGE}`,
    `drop table ${STAGE}`,
  ]
}

function* batchesOf(rows: string): Generator<string, undefined> {
  let [batch, size]: [string[], number] = [[], 0]
  for (const fields of recordsOf(rows)) {
    const values = `(${fields.map(literalOf).join(',')})`
    batch.push(values)
    size += values.length
    if (size <= CHARACTERS_PER_INSERT) continue
    yield batch.join(',')
    ;[batch, size] = [[], 0]
  }
  if (size > 0) yield batch.join(',')
}

function* recordsOf(rows: string): Generator<string[], undefined> {
  let [fields, start]: [string[], number] = [[], 0]
  for (const { 0: found, index } of rows.matchAll(/\\[^]|\t|\r\n?|\n|(?<=[^\r\n])$/g)) {
    if (found.startsWith('\\')) continue
    fields.push(rows.slice(start, index))
    start = index + found.length
    if (found === '\t') continue
    yield fields
    fields = []
  }
}

/** An `E` literal has the escapes of COPY, but for `\v` and `\u`. */
function literalOf(field: string): string {
  if (field === String.raw`\N`) return 'null'
  const text = field.replace(/\\[^]|'/g, (found) => {
    if (found.endsWith("'")) return "''"
    if (found === String.raw`\v`) return '\v'
    return /[uU]/.test(found) ? found[1]! : found
  })
  return `E'${text}'`
}
