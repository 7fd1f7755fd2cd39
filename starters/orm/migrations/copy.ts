// A Connection takes statements only, so the rows of a `copy ... from stdin` go as inserts.

const PLAIN_COPY = /^copy\s+([^]+?)\s+from\s+stdin$/i
const CHARACTERS_PER_INSERT = 1_000_000

/** Undefined unless the rows are in the default format, which is what `pg_dump` writes. */
export function insertsFor(copy: string, rows: string): string[] | undefined {
  const [, target] = PLAIN_COPY.exec(copy) ?? []
  if (target === undefined) return undefined
  const inserts: string[] = []
  let [batch, size]: [string[], number] = [[], 0]
  const flush = (): void => {
    if (size > 0)
      inserts.push(`insert into ${target} overriding system value values ${batch.join(',')}`)
    ;[batch, size] = [[], 0]
  }
  for (const fields of recordsOf(rows)) {
    const values = `(${fields.map(literalOf).join(',')})`
    batch.push(values)
    size += values.length
    if (size > CHARACTERS_PER_INSERT) flush()
  }
  flush()
  return inserts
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
