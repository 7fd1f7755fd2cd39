import { execFileSync } from 'node:child_process'
import { once } from 'node:events'
import { connect } from 'node:http2'
import { get } from 'node:https'
import { join } from 'node:path'
import { text } from 'node:stream/consumers'
import t from 'tap'
import { failureOf } from '../support/app.js'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { certificates } from '../support/smtp.js'
import { gate, hello, post, rawClient, serve } from './serve.js'

const { ca, tls } = certificates(t)
const root = folder(t, { 'cert.pem': tls.cert, 'key.pem': tls.key, 'ca.pem': ca })
const pem = { certificate: 'classpath:cert.pem', 'certificate-private-key': 'key.pem' }
const pkcs12 = 'pkcs12 -export -in cert.pem -inkey key.pem -out store.p12 -passout pass:hunter2'
execFileSync('openssl', pkcs12.split(' '), { cwd: root })

const routes = (route) => ({
  ...hello(route),
  echo: route.post('/', ({ body }) => body),
  client: route.get('/client', ({ ip, protocol, host }) => `${ip} ${protocol}://${host}`),
})
const server = (t, settings) =>
  serve(t, routes, { root, listen: true, properties: { server: settings } })
const secureGet = async (url, options) =>
  text((await once(get(url, { ca, agent: false, ...options }), 'response'))[0])

function http2Client(t, url) {
  const session = connect(url, { ca }).on('error', () => {})
  t.teardown(() => session.destroy())
  return session
}

t.test('HTTPS is served from PEM files, PEM text or a PKCS12 store', async (t) => {
  for (const ssl of [
    pem,
    { certificate: tls.cert, 'certificate-private-key': tls.key },
    {
      'key-store': join(root, 'store.p12'),
      'key-store-password': 'hunter2',
      'key-store-type': 'PKCS12',
    },
  ]) {
    t.equal(await secureGet(`${(await server(t, { ssl })).url}/hello`), 'Hello')
  }
  t.match((await server(t, { ssl: { ...pem, enabled: false } })).url, /^http:/)
})

t.test('a client certificate and a protocol can be demanded', async (t) => {
  const more = {
    'client-auth': 'need',
    'trust-certificate': 'ca.pem',
    'enabled-protocols': 'TLSv1.3',
  }
  const url = `${(await server(t, { ssl: { ...pem, ...more } })).url}/hello`
  t.equal(await secureGet(url, tls), 'Hello')
  await t.rejects(secureGet(url))
  await t.rejects(secureGet(url, { ...tls, maxVersion: 'TLSv1.2' }))
  await t.rejects(secureGet(url, certificates(t).tls))
})

t.test('TLS settings that cannot work stop start-up, and show no secret', async (t) => {
  for (const [ssl, message] of [
    [{ enabled: true }, /exactly one certificate/],
    [{ bundle: 'web' }, /exactly one certificate/],
    [{ ...pem, certificate: 'no.pem' }, /no\.pem of server\.ssl\.certificate .*ENOENT/],
    [{ ...pem, 'certificate-private-key': 'hunter3' }, /certificate-private-key .*ENOENT/],
    [{ ...pem, certificate: 'ca.pem' }, /mismatch/],
    [{ ...pem, 'client-auth': 'need' }, /which certificates to trust/],
    [{ 'key-store': 'store.p12', 'key-store-password': 'hunter3' }, /cannot be used/],
  ]) {
    const error = await failureOf(t, { root, properties: { server: { ssl } } })
    t.match(error, { code: 'LEAVEN_SSL_INVALID', message })
    t.notMatch(error.message, 'hunter')
  }
})

for (const [name, ssl] of Object.entries({ 'with TLS': pem, 'without TLS': { enabled: false } })) {
  t.test(`HTTP/2 ${name} serves, refuses, cuts off a stalled stream, and drains`, async (t) => {
    const { opened, open } = gate()
    let isWaiting = false
    const app = await serve(
      t,
      (route) => ({
        ...routes(route),
        wait: route.post('/wait', () => ((isWaiting = true), opened)),
      }),
      {
        root,
        listen: true,
        properties: { server: { ssl, 'http2.enabled': true, 'request-timeout': '1s' } },
      },
    )
    const session = http2Client(t, app.url)
    const posting = (path) =>
      session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/json' })
    t.equal(await text(session.request({ ':path': '/hello' })), 'Hello')
    t.match(await text(posting('/').end('{')), '"status":400')
    if (ssl === pem) t.equal(await secureGet(`${app.url}/hello`), 'Hello', 'and HTTP/1.1')

    const waiting = text(posting('/wait').end('{}'))
    await eventually(() => isWaiting)
    const stalled = posting('/').on('error', () => {})
    stalled.resume().write('{')
    await once(stalled, 'close')

    await rawClient(t, app.url)
    const closed = app.close()
    await once(session, 'goaway')
    open('Waited')
    t.equal(await waiting, 'Waited')
    await closed
  })
}

t.test(
  'a client that stalls or talks nonsense gets a problem, and others are served',
  async (t) => {
    const app = await server(t, { 'request-timeout': '1s' })
    const head = 'POST / HTTP/1.1\r\nHost: shop\r\nContent-Type: application/json\r\n'
    const cases = [
      ['', 408],
      [head, 408],
      [`${head}Content-Length: 9\r\n\r\n{`, 408],
      [`${head}Cookie: ${'x'.repeat(8192)}\r\n\r\n`, 431],
      ['nonsense\r\n\r\n', 400],
    ]
    const clients = await Promise.all(cases.map(([sent]) => rawClient(t, app.url, sent)))
    for (const [index, [, status]] of cases.entries()) {
      t.match(
        await clients[index].closed,
        RegExp(`^HTTP/1.1 ${status} [^]*problem\\+json[^]*"status":${status}`),
      )
    }
    t.equal(await (await fetch(`${app.url}/hello`)).text(), 'Hello')
    t.strictSame(
      app.logs.filter(({ level }) => level > 30),
      [],
    )
  },
)

t.test('the limits of bodies and headers can be set, but not removed', async (t) => {
  const app = await server(t, {
    'max-http-request-body-size': 4,
    'max-http-request-header-size': '32KB',
  })
  t.equal((await post(app, '1234')).statusCode, 200)
  t.equal((await post(app, '12345')).statusCode, 413)
  t.equal(
    (await fetch(`${app.url}/hello`, { headers: { cookie: 'x'.repeat(30_000) } })).status,
    200,
  )
  await t.rejects(server(t, { 'request-timeout': 0 }), { code: 'LEAVEN_WEB_SETTING_INVALID' })
})

t.test('forwarded headers are believed only as far as configured', async (t) => {
  const headers = {
    'x-forwarded-for': '192.0.2.66, 198.51.100.1, 10.0.0.2',
    'x-forwarded-proto': 'https',
    'x-forwarded-host': 'shop.example',
  }
  const direct = '10.0.0.1 http://localhost:80'
  for (const [settings, seen] of [
    [{}, direct],
    [{ 'forwarded.hops': 1 }, '10.0.0.2 https://shop.example'],
    [{ 'forwarded.hops': 2 }, '198.51.100.1 https://shop.example'],
    [{ 'forwarded.hops': 2, 'forward-headers-strategy': 'none' }, direct],
    [{ 'forwarded.trusted-proxies': '10.0.0.0/24' }, '198.51.100.1 https://shop.example'],
    [{ 'forwarded.trusted-proxies': '10.9.0.0/24' }, direct],
    [{ 'forward-headers-strategy': 'native' }, '198.51.100.1 https://shop.example'],
  ]) {
    const app = await serve(t, routes, { properties: { server: settings } })
    t.equal((await app.inject({ url: '/client', headers, remoteAddress: '10.0.0.1' })).body, seen)
  }
  for (const range of ['proxy', '0.0.0.0/0', '10.0.0.0/33']) {
    await t.rejects(server(t, { 'forwarded.trusted-proxies': range }), { message: range })
  }
})
