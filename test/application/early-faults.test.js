// `leaven doctor` stops before the first bean. This keeps a later property from slipping past it.
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { bean } from 'leaven'
import { testApp } from 'leaven/testing'
import t from 'tap'
import { checkout, folder } from '../support/folders.js'

const ROW = /^\| `([\w.<>-]+)` \| (string|list of string|path|secret|duration|size|integer) \|/gm
const BAD = {
  string: ['no good/%'],
  'list of string': ['no good/%'],
  secret: ['short'],
  path: ['package.json/missing'],
  duration: ['0'],
  size: ['0'],
  integer: ['0'],
}
/** Those that lead to a connection, and those that name beans. */
const LEFT_OUT = /^leaven\.redis\.host$|^management\.server\.|health\.group\..*clude$/
/** Where a value counts only beside another. */
const BESIDE = {
  'leaven.mail.': { 'leaven.mail.host': '127.0.0.1' },
  'leaven.security.': { 'leaven.security.jwt.random-secret': true },
  'leaven.sql.init.': { 'leaven.sql.init.mode': 'always' },
  'leaven.web.rate-limit.': { 'leaven.web.rate-limit.enabled': true },
  'leaven.web.security-headers.': { 'leaven.web.security-headers.enabled': true },
  'leaven.web.cors.': { 'leaven.web.cors.allowed-origins': 'https://shop.example.test' },
  'server.compression.': { 'server.compression.enabled': true },
  'management.': { 'management.endpoints.web.exposure.include': '*' },
}
const PACKAGES = {
  'leaven.mail.': ['nodemailer'],
  'leaven.security.': ['jose'],
  'leaven.redis.': ['ioredis'],
  'leaven.scheduling.': ['croner'],
  'leaven.openapi.': ['@fastify/swagger', '@fastify/swagger-ui'],
  'leaven.datasource.': ['libsql'],
  'leaven.migrations.': ['kysely', 'libsql'],
  'leaven.orm.': ['kysely', 'libsql'],
  'leaven.sql.': ['kysely', 'libsql'],
}
const under = (table, key) => Object.entries(table).find(([prefix]) => key.startsWith(prefix))?.[1]

t.test('a value that stops start-up does so before any bean is created', async (t) => {
  const root = folder(t, { 'package.json': {} })
  const rows = [...readFileSync(join(checkout, 'docs/properties.md'), 'utf8').matchAll(ROW)]
  const late = []
  let refused = 0
  for (const [, written, type] of rows.filter(([, key]) => !LEFT_OUT.test(key))) {
    const key = written.replace(/<\w+>/, 'other')
    for (const value of BAD[type]) {
      let isCreated = false
      const error = await testApp({
        root,
        packages: under(PACKAGES, key) ?? [],
        properties: { ...under(BESIDE, key), [key]: value },
        components: [bean({ order: -Infinity, create: () => (isCreated = true) })],
      }).then(
        (app) => app.close().catch(() => {}),
        (error) => error,
      )
      if (error) refused++
      if (error && isCreated) late.push(`${key}=${value}: ${error.message}`)
    }
  }
  t.ok(refused > 50, `${refused} of ${rows.length} were refused`)
  t.same(late, [])
})
