import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, needs, onEachServer, sourceFor } from '../support/databases.js'
import { appFor } from '../support/app.js'
import { folder } from '../support/folders.js'
import { needsOwn, ownServer } from '../support/own-servers.js'
import { faultProxy } from '../support/proxy.js'
import { certificates } from '../support/smtp.js'
import { tlsFront } from './tls-front.js'

const FAILED = 'LEAVEN_DATASOURCE_TLS_FAILED'

/** How a URL with these parameters connects: `tls`, `plain`, or the code of its failure. */
async function outcomeOf(t, target, identity, parameters, host = '127.0.0.1') {
  const front = await tlsFront(t, target, identity?.tls)
  const url = `${target.urlAt(front.port).replace('127.0.0.1', host)}?${parameters}`
  const root = folder(t, { 'ca.pem': identity?.ca ?? '' })
  try {
    await (await openDataSource({ url, root })).close()
    return front.sessions.join()
  } catch (error) {
    return [error.code, ...front.sessions].join()
  }
}

onEachServer(t, 'a request for TLS is honoured or refused, never dropped', async (t, target) => {
  const identity = certificates(t)
  const requests = [
    'useSSL=true',
    'sslMode=REQUIRED',
    'sslmode=require',
    'useSSL=false&requireSSL=true',
    'ssl-mode=REQUIRED',
    'tls=skip-verify&enabledTLSProtocols=TLSv1.2,TLSv1.3',
    'sslmode=require&channel_binding=disable&gssencmode=disable&sslcompression=0',
  ]
  for (const parameters of requests) {
    t.equal(await outcomeOf(t, target, identity, parameters), 'tls', parameters)
    t.equal(await outcomeOf(t, target, undefined, parameters), FAILED, parameters)
  }
  t.equal(await outcomeOf(t, target, identity, 'sslmode=prefer'), 'tls')
  t.equal(await outcomeOf(t, target, undefined, 'sslmode=prefer'), 'plain')
  t.equal(await outcomeOf(t, target, identity, 'useSSL=false'), 'plain')
  for (const silent of ['', 'channel_binding=prefer', 'verifyServerCertificate=false']) {
    t.equal(await outcomeOf(t, target, identity, silent), 'tls', silent)
    t.equal(await outcomeOf(t, target, undefined, silent), 'plain', silent)
  }
  const old = { tls: { ...identity.tls, maxVersion: 'TLSv1.2' } }
  t.equal(await outcomeOf(t, target, old, 'sslmode=require&tlsVersions=TLSv1.3'), FAILED)
})

onEachServer(t, 'the authority and the name are checked on request', async (t, target) => {
  const [own, other] = [certificates(t), certificates(t, 'DNS:localhost')]
  const full = 'sslMode=VERIFY_IDENTITY&sslrootcert=ca.pem'
  t.equal(await outcomeOf(t, target, own, 'ssl=true'), FAILED)
  t.equal(await outcomeOf(t, target, own, 'sslmode=verify-ca'), FAILED)
  t.equal(await outcomeOf(t, target, other, 'sslmode=verify-ca&sslrootcert=ca.pem'), 'tls')
  t.equal(await outcomeOf(t, target, own, full), 'tls')
  t.equal(await outcomeOf(t, target, own, 'sslcert=ca.pem&sslaccept=strict'), 'tls')
  t.equal(await outcomeOf(t, target, { ...own, ca: other.ca }, 'sslcert=ca.pem'), FAILED)
  t.equal(await outcomeOf(t, target, other, full), FAILED)
  t.equal(await outcomeOf(t, target, other, full, 'localhost'), 'tls')
  t.equal(await outcomeOf(t, target, own, full, 'localhost'), FAILED)
})

t.test('a MySQL without TLS is asked for it only once', needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  const front = await tlsFront(t, target)
  const source = await openDataSource({ url: target.urlAt(front.port) })
  t.teardown(() => source.close())
  await Promise.all([1, 2, 3].map(() => source.query('select sleep(0.2)')))
  t.ok(front.sessions.length > 1, 'the pool grew')
  t.same(new Set(front.sessions), new Set(['plain']))
  t.equal(front.clients(), front.sessions.length + 1, 'only one handshake was broken off')
})

onEachServer(t, "Hikari's data-source-properties count as parameters", async (t, target) => {
  const identity = certificates(t)
  const outcome = async (tls, lines) => {
    const front = await tlsFront(t, target, tls)
    const properties = [
      `spring.datasource.url=jdbc:${target.urlAt(front.port)}?useSSL=false`,
      ...lines.map((line) => `spring.datasource.hikari.data-source-properties.${line}`),
    ]
    const files = { 'application.properties': properties.join('\n'), 'ca.pem': identity.ca }
    return appFor(t, { files, isolate: false }).then(
      ({ logs }) => [...front.sessions, ...logs.filter(({ level }) => level >= 40)].join(),
      ({ code }) => [code, ...front.sessions].join(),
    )
  }
  const verified = ['sslMode=VERIFY_IDENTITY', 'sslrootcert=ca.pem']
  t.equal(await outcome(identity.tls, verified), 'tls')
  t.equal(await outcome(certificates(t).tls, verified), FAILED)
  t.equal(await outcome(undefined, ['requireSSL=true']), FAILED)
  const front = await tlsFront(t, target)
  const names = ['DATASOURCEPROPERTIES_SSLMODE', 'DATA_SOURCE_PROPERTIES_SSL_MODE']
  for (const name of names) {
    const env = {
      DATABASE_URL: target.urlAt(front.port),
      [`SPRING_DATASOURCE_HIKARI_${name}`]: 'require',
    }
    await t.rejects(appFor(t, { env }), { code: FAILED }, name)
  }
  t.equal(await outcome(undefined, ['trustStore=a.jks']), 'LEAVEN_DATASOURCE_URL_INVALID')
  t.equal(await outcome(undefined, ['cachePrepStmts=true', 'prepStmtCacheSize=250']), 'plain')
})

t.test('PGSSLMODE counts where the URL is silent', needs.postgres, async (t) => {
  const [target, identity] = [await databaseFor(t, 'postgres'), certificates(t)]
  t.teardown(() => delete process.env.PGSSLMODE)
  const outcomes = {
    disable: 'plain',
    'no-verify': 'tls',
    require: FAILED,
    'verify-full': FAILED,
    always: 'LEAVEN_DATASOURCE_URL_INVALID',
  }
  for (const [mode, outcome] of Object.entries(outcomes)) {
    process.env.PGSSLMODE = mode
    t.equal(await outcomeOf(t, target, identity, ''), outcome, mode)
    t.equal(await outcomeOf(t, target, identity, 'sslmode=require'), 'tls', mode)
  }
})

t.test('with a PostgreSQL that has TLS and passwords', needsOwn.postgres, async (t) => {
  const methods = { scram: 'scram-sha-256', plain: 'password', hashed: 'md5', trusted: 'trust' }
  const rules = [
    ...Object.entries(methods).map(([user, method]) => `host all ${user} 127.0.0.1/32 ${method}`),
    'hostssl all unencrypted 127.0.0.1/32 reject',
  ]
  const { tls } = certificates(t)
  const server = await ownServer.postgres(t, { rules, tls })
  for (const user of [...Object.keys(methods), 'unencrypted']) {
    const encryption = user === 'hashed' ? 'md5' : methods.scram
    await server.query(
      `set password_encryption = '${encryption}'; create user ${user} password 'hunter2'`,
    )
  }
  const open = (username, parameters, port = server.port, more = {}) =>
    sourceFor(t, {
      url: `${server.urlAt(port)}?${parameters}`,
      username,
      password: 'hunter2',
      ...more,
    })
  const IS_ENCRYPTED = 'select ssl from pg_stat_ssl where pid = pg_backend_pid()'

  await t.test('channel_binding=require signs in only with a bound SCRAM', async (t) => {
    const bound = await open('scram', 'sslmode=require&channel_binding=require')
    t.same((await bound.query(IS_ENCRYPTED)).rows, [{ ssl: true }])
    const behind = await faultProxy(t, server.port)
    const front = await tlsFront(t, { dialect: 'postgres', port: behind.port }, tls)
    for (const user of Object.keys(methods)) {
      behind.sent = ''
      await t.rejects(open(user, 'channel_binding=require', front.port), {
        code: FAILED,
        message: /channel_binding/,
      })
      t.match(behind.sent, /^[^]*UTF8\0\0$/, `${user} sent nothing after its name`)
      await t.resolves(open(user, 'sslmode=require', front.port))
    }
  })

  await t.test('prefer does without TLS where only that is let in', async (t) => {
    t.same((await (await open('unencrypted', '')).query(IS_ENCRYPTED)).rows, [{ ssl: false }])
    await t.rejects(open('unencrypted', 'sslmode=require'), {
      code: 'LEAVEN_DATASOURCE_ACCESS_DENIED',
    })
  })

  await t.test('a statement is cancelled over TLS', async (t) => {
    const front = await tlsFront(t, server, tls)
    for (const port of [server.port, front.port]) {
      const source = await open('trusted', '', port, { queryTimeout: 500 })
      await t.rejects(source.query('select pg_sleep(600)'), { message: /cancelled the statement/ })
    }
    t.same(new Set(front.sessions), new Set(['tls']))
  })

  await t.test('the host may be a parameter, and a folder of sockets', async (t) => {
    const hosts = {
      [`@/postgres?host=${server.socketFolder}&port=${server.port}`]: null,
      [`@${encodeURIComponent(server.socketFolder)}:${server.port}/postgres`]: null,
      [`@/postgres?host=127.0.0.1:${server.port}`]: '127.0.0.1',
      [`@/other?host=127.0.0.1&port=${server.port}&dbname=postgres`]: '127.0.0.1',
    }
    for (const [rest, address] of Object.entries(hosts)) {
      const source = await sourceFor(t, { url: `postgresql://postgres:p${rest}` })
      t.same((await source.query('select inet_client_addr() as address')).rows, [{ address }])
    }
  })
})
