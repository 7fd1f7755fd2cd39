import { cpSync } from 'node:fs'
import { join } from 'node:path'
import { inspect } from 'node:util'
import { DataSource, openDataSource } from 'leaven/datasource'
import t from 'tap'
import { manifest } from '../../scripts/project.js'
import { appFor, failureOf } from '../support/app.js'
import { databaseFor, needs, onEachServer, sourceFor } from '../support/databases.js'
import { checkout, folder, link, project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'
import { faultProxy } from '../support/proxy.js'

const SECRET = 'hunter2'
/** The address of a listener of the test's own, which hangs up on everyone. */
async function deadEnd(t) {
  const proxy = await faultProxy(t)
  proxy.mode = 'refuse'
  return `127.0.0.1:${proxy.port}`
}

const everything = (error) => inspect(error, { depth: 9 })

onEachServer(
  t,
  'each reason for not connecting has its own message, and no secret',
  async (t, target) => {
    const refused = async (code, message, settings) => {
      const pool = { initializationFailTimeout: 1, ...settings.pool }
      const error = await failureOf(t, {
        properties: { 'leaven.datasource': { ...settings, pool } },
      })
      t.match(error, { code, message })
      t.notMatch(everything(error), SECRET)
    }
    const withPassword = (url) => url.replace('@', `:${SECRET}@`)
    const proxy = await faultProxy(t, target.port)
    const far = withPassword(target.urlAt(proxy.port))

    await refused('LEAVEN_DATASOURCE_ACCESS_DENIED', /user 'stranger'/, {
      url: target.url,
      username: 'stranger',
      password: SECRET,
    })
    await refused('LEAVEN_DATASOURCE_UNKNOWN_DATABASE', `'${target.name}_not'`, {
      url: `${target.url}_not`,
    })
    proxy.mode = 'refuse'
    await refused('LEAVEN_DATASOURCE_UNREACHABLE', `127.0.0.1:${proxy.port}`, { url: far })
    proxy.mode = 'silent'
    await refused('LEAVEN_DATASOURCE_UNREACHABLE', /no answer within 100 ms/, {
      url: far,
      pool: { connectionTimeout: 100 },
    })
  },
)

t.test('a URL that cannot be honoured is refused, and never quoted', async (t) => {
  const address = await deadEnd(t)
  const host = `app:${SECRET}@${address}`
  const cases = {
    [`jdbc:oracle:thin:app/${SECRET}@127.0.0.1`]: /'oracle', which is not supported/,
    [`${host}/shop`]: /not a database URL/,
    [`mysql://app:1/${SECRET}@${address}/shop`]: /cannot be read/,
    [`mysql://app:1#${SECRET}@${address}/shop`]: /cannot be read/,
    [`mysql://app:${SECRET}%@${address}/shop`]: /'%'/,
    [`mysql://${host},${address}/shop?port=1,2,3`]: /2 hosts and 3 ports/,
    [`mysql://app:${SECRET}/shop`]: /cannot be read/,
    [`postgres://${host}/shop?target_session_attrs=${SECRET}`]: /kind of server/,
    [`postgres://${host}/shop?gssencmode=require`]: /'gssencmode'/,
    [`postgres://${host}/shop?require_auth=scram-sha-256`]: /'require_auth'/,
    [`mysql://${host}/shop?channel_binding=require`]: /'channel_binding'/,
    [`mysql://${host}/shop&password=${SECRET}`]: /'&'/,
    [`jdbc:mysql:replication://${host}/shop`]: /spread queries/,
    [`mysql://${host}/shop;password=${SECRET}`]: /';'/,
    [`mysql://${host}/shop?useSSL=maybe`]: /'useSSL'/,
    [`mysql://${host}/shop?trustCertificateKeyStoreUrl=file:a.jks`]: /TLS parameter/,
    [`postgres://${host}/shop?sslrootcert=absent.pem`]: /cannot be read/,
    [`mysql://${host}/shop?serverTimezone=Europe/Berlin`]: /clocks change/,
    'sqlite:': /names no file/,
    'sqlite:shop.db?mode=ro': /mode/,
  }
  for (const [url, message] of Object.entries(cases)) {
    const error = await openDataSource({ url, root: folder(t) }).catch((thrown) => thrown)
    t.match(error, { code: 'LEAVEN_DATASOURCE_URL_INVALID', message }, url)
    t.notMatch(everything(error), SECRET)
  }
})

t.test("a Spring Boot application's JDBC URL works as it is", needs.mysql, async (t) => {
  const { port, name } = await databaseFor(t, 'mysql')
  const parameters =
    'useSSL=false&useUnicode=true&characterEncoding=utf8&serverTimezone=GMT%2B8&allowPublicKeyRetrieval=true&socketTimeout=5'
  const files = {
    'application.properties': `spring.datasource.url=jdbc:mysql://127.0.0.1:${port}/${name}?${parameters}
spring.datasource.username=root
spring.datasource.driver-class-name=com.mysql.cj.jdbc.Driver`,
  }
  const app = await appFor(t, { files, isolate: false })
  const { rows } = await (
    await app.get(DataSource)
  ).query('select database() as name, @@time_zone as zone')
  t.same(rows, [{ name, zone: '+08:00' }])
  const warnings = app.logs.filter(({ level }) => level >= 40)
  t.match(warnings, { length: 1, 0: { msg: /'socketTimeout'.*Set query-timeout/ } })
})

t.test('a zone among the data-source-properties is pointed out', needs.mysql, async (t) => {
  const { url } = await databaseFor(t, 'mysql')
  const zones = {
    UTC: ['+00:00', /^$/],
    'Asia/Shanghai': ['+08:00', /move it into the URL/],
    'Europe/Berlin': ['+00:00', /has no effect.*clocks change/],
  }
  for (const [serverTimezone, [zone, warning]] of Object.entries(zones)) {
    const source = await sourceFor(t, { url, pool: { dataSourceProperties: { serverTimezone } } })
    t.same((await source.query('select @@time_zone as zone')).rows, [{ zone }])
    t.match(source.warnings.join(), warning)
  }
})

t.test("PostgreSQL's JDBC parameters choose the user and the schema", needs.postgres, async (t) => {
  const { port, name, query } = await databaseFor(t, 'postgres')
  await query('create schema shop')
  const url = `jdbc:postgresql://127.0.0.1:${port}/${name}?user=postgres&currentSchema=shop&ApplicationName=till`
  const source = await openDataSource({ url })
  t.teardown(() => source.close())
  const { rows } = await source.query(
    "select current_schema() as a, current_setting('application_name') as b",
  )
  t.same(rows, [{ a: 'shop', b: 'till' }])
})

t.test("Prisma's schema is an exact name, if there is such a schema", needs.postgres, async (t) => {
  const { url, query } = await databaseFor(t, 'postgres')
  const current = async (parameters) => {
    const source = await sourceFor(t, { url: `${url}?${parameters}` })
    return (await source.query('select current_schemas(false)::text as path')).rows[0].path
  }
  await query('create schema myshop; create schema "my, shop"')
  t.equal(await current('schema=myShop'), '{myshop}')
  t.equal(await current('schema=my,%20shop'), '{"my, shop"}')
  await query('create schema "myShop"')
  t.equal(await current('schema=myShop'), '{myShop}')
  t.equal(await current('schema=myshop,public'), '{myshop,public}')
  t.equal(await current('currentSchema=myShop,public'), '{myshop,public}')
  await query('create table myshop.leaven_migrations (name text)')
  t.equal(await current('schema=myShop'), '{myshop}', 'an application stays with its data')
})

t.test('in options a plus is a space, except in an offset', needs.postgres, async (t) => {
  const { url } = await databaseFor(t, 'postgres')
  const options = '-c+statement_timeout%3D5000+-c%20app.zone=GMT+8+--app.sum=1%2B1'
  const source = await sourceFor(t, { url: `${url}?options=${options}&application_name=a+b` })
  const names = ['statement_timeout', 'app.zone', 'app.sum', 'application_name']
  const { rows } = await source.query('select current_setting(unnest(?::text[])) as value', [names])
  t.same(
    rows.map(({ value }) => value),
    ['5s', 'GMT+8', '1+1', 'a+b'],
  )
})

onEachServer(t, 'start-up waits for a database that does not listen yet', async (t, target) => {
  const proxy = await faultProxy(t, target.port)
  proxy.mode = 'refuse'
  const warnings = []
  const open = (initializationFailTimeout, more) =>
    sourceFor(t, {
      url: target.urlAt(proxy.port),
      pool: { initializationFailTimeout },
      logger: { warn: (message) => warnings.push(message) },
      ...more,
    })
  const unreachable = { code: 'LEAVEN_DATASOURCE_UNREACHABLE' }
  await t.rejects(open(1), unreachable)
  t.same(warnings, [])
  await t.rejects(open(1500), { ...unreachable, action: /raise .*initialization-fail-timeout/ })

  warnings.length = 0
  const opening = open(600_000)
  await eventually(() => warnings.length > 0)
  proxy.mode = 'open'
  await opening
  const denied = open(600_000, { username: 'stranger', password: SECRET })
  await t.rejects(denied, { code: 'LEAVEN_DATASOURCE_ACCESS_DENIED' })
  t.match(warnings, { length: 1, 0: /Waiting up to 600000 ms/ })
})

t.test('a signal ends the wait for the database', async (t) => {
  const root = project(
    t,
    { 'main.js': "import { run } from 'leaven'\nawait run(import.meta.url)" },
    ['pg'],
  )
  const env = {
    DATABASE_URL: `postgres://${await deadEnd(t)}/shop`,
    SPRING_DATASOURCE_HIKARI_INITIALIZATION_FAIL_TIMEOUT: '3600000',
  }
  const app = spawnNode(t, join(root, 'main.js'), { env })
  await app.printed(/Waiting up to 3600000 ms/)
  app.child.kill('SIGTERM')
  t.match(await app.exited, { code: 0, stderr: /^$/ })
})

t.test("Hikari's -1 for not waiting still starts, and is answered", async (t) => {
  const properties = {
    'leaven.datasource.url': 'sqlite::memory:',
    'spring.datasource.hikari.initialization-fail-timeout': '-1',
  }
  const { logs } = await appFor(t, { properties })
  t.match(
    logs.filter(({ level }) => level >= 40),
    { length: 1, 0: { msg: /cannot skip the database/ } },
  )
})

t.test('a file that is no database is named', async (t) => {
  const root = folder(t, { 'shop.db': 'These are not the rows you are looking for.' })
  await t.rejects(openDataSource({ url: 'sqlite:shop.db', root }), {
    code: 'LEAVEN_DATASOURCE_OPEN_FAILED',
    message: /shop\.db/,
  })
})

t.test('a missing driver is reported with the command that installs it', async (t) => {
  const root = folder(t, {
    'package.json': { type: 'module', dependencies: { leaven: '*' } },
    'main.js': "import { run } from 'leaven'\nawait run(import.meta.url)",
  })
  // A copy, because a link would find the checkout's drivers.
  for (const name of ['dist', 'package.json']) {
    cpSync(join(checkout, name), join(root, 'node_modules/leaven', name), { recursive: true })
  }
  for (const name of Object.keys(manifest.dependencies)) {
    link(join(checkout, 'node_modules', name), join(root, 'node_modules', name))
  }
  const address = await deadEnd(t)
  const urls = {
    mysql2: `mysql://${address}/a`,
    pg: `postgres://${address}/a`,
    libsql: 'sqlite::memory:',
  }
  for (const [driver, DATABASE_URL] of Object.entries(urls)) {
    const app = spawnNode(t, join(root, 'main.js'), { env: { DATABASE_URL } })
    t.match(await app.exited, { code: 1, stderr: `npm install ${driver}` })
  }
})
