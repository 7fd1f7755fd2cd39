import { createPrivateKey } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:tls'
import { Config } from 'leaven'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { freePort } from '../support/programs.js'
import { needsRedisServer, startRedis } from '../support/redis.js'
import { certificates } from '../support/smtp.js'
import { instanceWith, shareEverything, sslFor, underRedis } from './deployments.js'

const [identity, stranger] = [certificates(t), certificates(t, 'DNS:other.test')]
const encrypted = createPrivateKey(identity.tls.key).export({
  type: 'pkcs8',
  format: 'pem',
  cipher: 'aes-256-cbc',
  passphrase: 'hunter2',
})
const keyLine = identity.tls.key.split('\n')[1]

t.test(
  "a private authority and the client's certificate are files, or text",
  needsRedisServer,
  async (t) => {
    const { port, address } = await startRedis(t, [], { identity })
    const asText = await instanceWith(t, { host: '127.0.0.1', port, ...sslFor(identity) })
    const files = { 'ca.pem': identity.ca, 'tls/cert.pem': identity.tls.cert, 'key.pem': encrypted }
    const settings = {
      url: `redis://${address}`,
      'ssl.trust-certificate': 'classpath:ca.pem',
      'ssl.certificate': 'tls/cert.pem',
      'ssl.certificate-private-key': 'file:key.pem',
      'ssl.key-password': 'hunter2',
    }
    const asFiles = await instanceWith(t, settings, { files })
    await shareEverything(t, asText, asFiles)
    for (const { app, warnings } of [asText, asFiles]) {
      const shown = JSON.stringify([(await app.get(Config)).sources(), app.logs])
      t.notOk(shown.includes(keyLine) || shown.includes('hunter2'))
      t.strictSame(warnings(), [])
    }
  },
)

t.test('a server that is not vouched for is sent nothing, and the reason is given', async (t) => {
  const cases = [
    [identity, { 'ssl.trust-certificate': stranger.ca }, /unable to verify/],
    [stranger, { 'ssl.trust-certificate': stranger.ca }, /does not match/],
    [
      identity,
      { 'ssl.certificate': identity.tls.cert, 'ssl.certificate-private-key': identity.tls.key },
      /unable to verify/,
    ],
    [identity, { ssl: true }, /unable to verify/],
    [identity, { 'ssl.trust-store': 'trust.jks' }, /unable to verify/],
  ]
  for (const [{ tls }, ssl, reason] of cases) {
    const heard = []
    const server = createServer(tls, (socket) =>
      socket.on('data', (data) => heard.push(data)).on('error', () => {}),
    )
    await once(server.listen(0, '127.0.0.1'), 'listening')
    t.teardown(() => void server.close())
    const address = `127.0.0.1:${server.address().port}`
    const kinds = [
      { url: `redis://${address}` },
      { 'sentinel.master': 'main', 'sentinel.nodes': address },
      { 'cluster.nodes': address },
    ]
    for (const kind of kinds) {
      const { app, health, warnings } = await instanceWith(
        t,
        Object.assign(kind, ssl, { password: 'hunter2' }),
      )
      t.match(await health(), { status: 'DOWN', details: { error: reason } })
      t.match(warnings().join(), reason)
      await app.close()
    }
    t.strictSame(heard, [])
  }
})

t.test('settings that cannot be used stop start-up, and no key is shown', async (t) => {
  const { cert, key } = identity.tls
  const cases = [
    [{ 'ssl.bundle': 'redis' }, /bundles are not supported/],
    [{ 'ssl.trust-certificate': 'missing.pem' }, /missing\.pem .*ENOENT/],
    [{ 'ssl.trust-certificate': 'empty.pem' }, /empty\.pem .* is not PEM/],
    [{ 'ssl.trust-certificate': key }, /cannot be used/],
    [{ 'ssl.certificate': cert }, /only one of/],
    [{ 'ssl.certificate': keyLine, 'ssl.certificate-private-key': key }, /cannot be read/],
    [{ 'ssl.certificate': cert, 'ssl.certificate-private-key': keyLine }, /cannot be read/],
    [{ 'ssl.certificate': stranger.tls.cert, 'ssl.certificate-private-key': key }, /mismatch/],
    [{ 'ssl.certificate': cert, 'ssl.certificate-private-key': encrypted }, /cannot be used/],
  ]
  for (const [ssl, message] of cases) {
    const properties = underRedis({ host: '127.0.0.1', port: await freePort() }, ssl)
    const error = await failureOf(t, { properties, files: { 'empty.pem': '' } })
    t.match(error, { code: 'LEAVEN_REDIS_SSL_INVALID', message })
    t.notOk(error.message.includes(keyLine))
  }
})
