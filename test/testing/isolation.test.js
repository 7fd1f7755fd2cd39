import { readdirSync } from 'node:fs'
import { jwtVerify } from 'jose'
import { optional, start } from 'leaven'
import { Caches, Redis } from 'leaven/cache'
import { DataSource, dataSource } from 'leaven/datasource'
import { Inbox, Mailer } from 'leaven/mail'
import { Tokens } from 'leaven/security'
import t from 'tap'
import { appFor } from '../support/app.js'
import { bystander } from '../support/bystander.js'
import { project } from '../support/folders.js'

t.test('whatever servers the files name, none is reached and no secret is needed', async (t) => {
  const server = await bystander(t)
  const host = `127.0.0.1:${server.port}`
  const configuration = `
    spring:
      datasource:
        url: jdbc:mysql://${host}/shop
        password: \${DATABASE_PASSWORD}
        replicas: ['mysql://${host}/shop']
        named.reports: { jdbc-url: 'postgres://app:\${REPORTS_PASSWORD}@${host}/reports' }
      data.redis: { host: 127.0.0.1, port: ${server.port} }
      cache.type: redis
      mail: { host: 127.0.0.1, port: ${server.port}, username: '\${MAIL_USER}', test-connection: true }
      security.oauth2.resourceserver.jwt.issuer-uri: http://${host}
    logging.file.name: shop.log`
  const packages = ['mysql2', 'pg', 'ioredis', 'nodemailer', 'jose']
  const root = project(t, { 'application.yml': configuration }, packages)
  const before = readdirSync(root)
  const app = await appFor(t, { root })

  for (const key of [DataSource, dataSource('reports')]) {
    const source = await app.get(key)
    await source.query('create table once_in_each (id integer)')
    t.equal(source.url, 'sqlite::memory:')
  }
  await (await app.get(Mailer)).send({ to: 'ada@example.test', subject: 'Hi', text: 'Hello' })
  t.match((await app.get(Inbox)).messages, [{ subject: 'Hi' }])
  t.equal(await (await app.get(Caches)).named('tags').getOrLoad('a', () => 1), 1)
  t.equal(await app.get(optional(Redis)), undefined)
  const tokens = await app.get(Tokens)
  t.match(await tokens.verify(await tokens.issue({ subject: 'ada' })), { subject: 'ada' })

  t.equal(server.connections, 0)
  t.strictSame(readdirSync(root), before)
})

t.test('a driver is enough for a database in memory', async (t) => {
  for (const driver of ['libsql', 'mysql2', 'pg']) {
    const app = await appFor(t, { packages: [driver] })
    t.equal((await app.get(DataSource)).url, 'sqlite::memory:', driver)
  }
})

t.test('the test itself can say otherwise', async (t) => {
  const url = 'sqlite:own.db'
  const main = { 'application.yml': 'leaven.datasource.url: sqlite:main.db' }
  const cases = {
    properties: { files: main, properties: { 'spring.datasource.url': url } },
    env: { files: main, env: { DATABASE_URL: url } },
    'application-test.yml': {
      files: { ...main, 'application-test.yml': `leaven.datasource.url: ${url}` },
    },
    'a placeholder': {
      files: { 'application.yml': 'leaven.datasource.url: ${DB}' },
      env: { DB: url },
    },
    isolate: { files: { 'application.yml': `leaven.datasource.url: ${url}` }, isolate: false },
  }
  for (const [title, options] of Object.entries(cases)) {
    t.match((await (await appFor(t, options)).get(DataSource)).url, /own\.db$/, title)
  }
})

t.test('choosing a transport does not bring back the real mail server', async (t) => {
  const { port } = await bystander(t)
  const files = { 'application.yml': `leaven.mail: { host: 127.0.0.1, port: ${port} }` }
  const properties = { 'leaven.mail.transport': 'auto' }
  const app = await appFor(t, { files, properties, packages: ['nodemailer'] })
  t.ok(await app.get(optional(Inbox)))
})

t.test("a package's manifest brings rules of its own", async (t) => {
  const testing = [{ keys: ['sms.url'], hide: ['sms.key'], set: { 'sms.pretend': 'true' } }]
  const root = project(t, {
    'package.json': { type: 'module', leaven: { starters: [{ module: './sms.js', testing }] } },
    'sms.js': "import { starter } from 'leaven'\nexport default starter({ name: 'sms' })",
    'application.yml': 'sms: { url: somewhere, key: k, from: Shop }',
  })
  const { config } = await appFor(t, { root })
  const values = ['url', 'key', 'from', 'pretend'].map((key) => config.get(`sms.${key}`))
  t.strictSame(values, [undefined, undefined, 'Shop', 'true'])
})

const SECRET = 's'.repeat(32)
const withJwt = (t, jwt) =>
  project(t, { 'application.yml': { 'spring.security.jwt': jwt } }, ['jose'])

t.test('a key for tokens that waits for a variable gives way to a random secret', async (t) => {
  const cases = [
    { secret: '${JWT_SECRET}' },
    { secret: '${JWT_SECRET:}' },
    { secret: 'v1-${JWT_SECRET:${OLD_SECRET}}' },
    { 'private-key-location': '${KEYS}/jwt.pem', 'jws-algorithms': ['ES256'] },
    { 'private-key-location': '${KEY}', 'public-key-location': 'public.pem' },
    { 'issuer-uri': '${ISSUER}', 'jws-algorithm': 'RS256' },
  ]
  for (const jwt of cases) {
    const tokens = await (await appFor(t, { root: withJwt(t, jwt) })).get(Tokens)
    const principal = await tokens.verify(await tokens.issue({ subject: 'ada' }))
    t.equal(principal.subject, 'ada', JSON.stringify(jwt))
  }
})

t.test('a secret that the files or the test spell out is the one that signs', async (t) => {
  const cases = [
    [{ secret: SECRET }],
    [{ secret: `\${JWT_SECRET:${SECRET}}` }],
    [{ secret: SECRET, 'issuer-uri': 'https://id.example.test' }],
    [{ secret: '${JWT_SECRET}' }, { JWT_SECRET: SECRET }],
    [{ secret: 's${REST}' }, { REST: SECRET.slice(1) }],
  ]
  for (const [jwt, env] of cases) {
    const tokens = await (await appFor(t, { root: withJwt(t, jwt), env })).get(Tokens)
    const { payload } = await jwtVerify(await tokens.issue({ subject: 'ada' }), Buffer.from(SECRET))
    t.equal(payload.sub, 'ada', JSON.stringify(jwt))
  }
})

t.test('without isolation a missing secret stops start-up', async (t) => {
  const root = withJwt(t, { secret: '${JWT_SECRET}' })
  await t.rejects(start({ root, env: {} }), { message: /JWT_SECRET/ })
  await t.rejects(appFor(t, { root, isolate: false }), { message: /JWT_SECRET/ })
})
