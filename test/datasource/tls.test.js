import { openDataSource } from 'leaven/datasource'
import t from 'tap'
import { databaseFor, needs, onEachServer } from '../support/databases.js'
import { folder } from '../support/folders.js'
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
  ]
  for (const parameters of requests) {
    t.equal(await outcomeOf(t, target, identity, parameters), 'tls', parameters)
    t.equal(await outcomeOf(t, target, undefined, parameters), FAILED, parameters)
  }
  t.equal(await outcomeOf(t, target, identity, 'sslmode=prefer'), 'tls')
  t.equal(await outcomeOf(t, target, undefined, 'sslmode=prefer'), 'plain')
  t.equal(await outcomeOf(t, target, identity, 'useSSL=false'), 'plain')
})

onEachServer(t, 'the authority and the name are checked on request', async (t, target) => {
  const [own, other] = [certificates(t), certificates(t, 'DNS:localhost')]
  const full = 'sslMode=VERIFY_IDENTITY&sslrootcert=ca.pem'
  t.equal(await outcomeOf(t, target, own, 'ssl=true'), FAILED)
  t.equal(await outcomeOf(t, target, own, 'sslmode=verify-ca'), FAILED)
  t.equal(await outcomeOf(t, target, other, 'sslmode=verify-ca&sslrootcert=ca.pem'), 'tls')
  t.equal(await outcomeOf(t, target, own, full), 'tls')
  t.equal(await outcomeOf(t, target, other, full), FAILED)
  t.equal(await outcomeOf(t, target, other, full, 'localhost'), 'tls')
  t.equal(await outcomeOf(t, target, own, full, 'localhost'), FAILED)
})

t.test('a MySQL URL that says nothing gets TLS if the server offers it', needs.mysql, async (t) => {
  const target = await databaseFor(t, 'mysql')
  t.equal(await outcomeOf(t, target, certificates(t), ''), 'tls')

  const front = await tlsFront(t, target)
  const source = await openDataSource({ url: target.urlAt(front.port) })
  t.teardown(() => source.close())
  await Promise.all([1, 2, 3].map(() => source.query('select sleep(0.2)')))
  t.ok(front.sessions.length > 1, 'the pool grew')
  t.same(new Set(front.sessions), new Set(['plain']))
  t.equal(front.clients(), front.sessions.length + 1, 'only one handshake was broken off')
})
