// cases.json was written by a model from Spring Boot's source; `source` names the place for each.
import { readFileSync } from 'node:fs'
import { DataSize, Duration, LeavenError, loadConfig, properties, Type } from 'leaven'
import t from 'tap'
import { folder } from '../support/folders.js'

const SCALARS = {
  string: Type.String,
  integer: Type.Integer,
  number: Type.Number,
  boolean: Type.Boolean,
  duration: Duration,
  size: DataSize,
}

function schemaOf(type) {
  if (typeof type === 'string') return SCALARS[type]()
  if (type.enum) return Type.Enum(type.enum)
  if (type.list) return Type.Array(schemaOf(type.list))
  if (type.map) return Type.Record(Type.String(), schemaOf(type.map))
  return Type.Object(fieldsOf(type.object))
}

function fieldsOf(fields) {
  return Object.fromEntries(
    Object.entries(fields).map(([name, type]) => [name, Type.Optional(schemaOf(type))]),
  )
}

const cases = JSON.parse(readFileSync(new URL('cases.json', import.meta.url), 'utf8'))

for (const { name, files, env = {}, args, prefix, schema, expect, error } of cases) {
  t.test(name, async (t) => {
    const bound = loadConfig({ root: folder(t, files), env, args }).then((config) =>
      config.bind(properties(prefix, fieldsOf(schema))),
    )
    if (expect) return t.strictSame(await bound, expect)
    const thrown = await t.rejects(bound, LeavenError)
    for (const text of error) t.ok(thrown.message.includes(text), text, { message: thrown.message })
  })
}
