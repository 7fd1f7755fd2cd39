import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { call, SECRET, secured, sign, statusOf, warningsOf } from './secured.js'

function keyNamed(kid) {
  const { publicKey, privateKey } = generateKeyPairSync('ec', { namedCurve: 'P-256' })
  return {
    jwk: { ...publicKey.export({ format: 'jwk' }), kid },
    sign: (claims, header) => sign(claims, privateKey, { alg: 'ES256', kid, ...header }),
  }
}

const [first, second] = [keyNamed('first'), keyNamed('second')]

/** An identity provider. A test changes its `keys`, or answers for it with `fault`. */
async function providerFor(t, metadataPath = '/realm/.well-known/openid-configuration') {
  const provider = { keys: [first], fetches: 0 }
  const server = createServer(({ url }, response) => {
    const json = (value) => response.end(JSON.stringify(value))
    if (url === metadataPath) return json({ issuer: provider.issuer, jwks_uri: provider.keysUri })
    if (url !== '/keys') return response.writeHead(404).end()
    provider.fetches++
    if (provider.fault) provider.fault(response)
    else json({ keys: provider.keys.map(({ jwk }) => jwk) })
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => (server.closeAllConnections(), server.close()))
  const origin = `http://127.0.0.1:${server.address().port}`
  return Object.assign(provider, { issuer: `${origin}/realm`, keysUri: `${origin}/keys` })
}

async function setUp(t, keySet = {}) {
  const provider = await providerFor(t)
  const settings = Object.entries({ timeout: '1m', ...keySet })
  const app = await secured(t, {
    'jwt.jwk-set-uri': provider.keysUri,
    ...Object.fromEntries(settings.map(([key, value]) => [`jwt.key-set.${key}`, value])),
  })
  return { provider, app, status: (token) => statusOf(app, '/private', token) }
}

const times = (count, make) => Promise.all(Array.from({ length: count }, (_, n) => make(n)))
const down = (response) => response.writeHead(500).end()

t.test('the keys are fetched once, when they are first needed', async (t) => {
  const { provider, app, status } = await setUp(t)
  t.equal(provider.fetches, 0)
  t.same(new Set(await times(20, () => status(first.sign()))), new Set([200]))
  t.equal(await status(first.sign()), 200)
  t.equal(await status(sign({}, SECRET, { alg: 'HS256', kid: 'first' })), 401)
  t.equal(await status(second.sign({}, { kid: 'first' })), 401)
  t.equal(provider.fetches, 1)
  t.match(warningsOf(app), /audiences is not set/)
})

t.test('a new key is followed at once, and unknown ones do not flood the provider', async (t) => {
  const { provider, status } = await setUp(t, { cooldown: '1h' })
  await status(first.sign())
  provider.keys = [second]
  t.same(new Set(await times(10, () => status(second.sign()))), new Set([200]))
  t.equal(await status(first.sign()), 401)
  t.same(new Set(await times(20, (n) => status(first.sign({}, { kid: `${n}` })))), new Set([401]))
  t.equal(provider.fetches, 2)
})

t.test('a withdrawn key stops working when the set is too old', async (t) => {
  const { provider, status } = await setUp(t, { ttl: '20ms' })
  t.equal(await status(first.sign()), 200)
  provider.keys = [second]
  await t.resolves(eventually(async () => (await status(first.sign())) === 401))
})

t.test('a token that names no key is tried with each', async (t) => {
  const { provider, status } = await setUp(t)
  provider.keys = [first, second]
  t.equal(await status(second.sign({}, { kid: undefined })), 200)
  t.equal(await status(second.sign({ exp: 1 }, { kid: undefined })), 401)
  t.equal(await status(keyNamed(undefined).sign()), 401)
})

t.test('a weak or damaged key verifies nothing, and the others go on working', async (t) => {
  const { provider, app, status } = await setUp(t)
  const [weak, sound] = [1024, 2048].map((modulusLength) =>
    generateKeyPairSync('rsa', { modulusLength }),
  )
  provider.keys = [
    { jwk: { ...weak.publicKey.export({ format: 'jwk' }), kid: 'weak' } },
    { jwk: { ...first.jwk, x: 'AA' } },
    { jwk: sound.publicKey.export({ format: 'jwk' }) },
  ]
  t.equal(await status(sign({}, sound.privateKey, { alg: 'RS256' })), 200)
  t.equal(await status(sign({}, sound.privateKey, { alg: 'RS256', kid: 'weak' })), 401)
  t.equal(await status(first.sign()), 401)
  t.match(warningsOf(app), /weak or damaged, and are left out: \["weak","first"\]/)
})

for (const { name, fault, keySet } of [
  { name: 'an error', fault: down },
  { name: 'a page that is not JSON', fault: (response) => response.end('<html>') },
  { name: 'JSON that is not a key set', fault: (response) => response.end('{}') },
  { name: 'a dropped connection', fault: (response) => response.destroy() },
  { name: 'silence', fault: () => {}, keySet: { timeout: '50ms' } },
]) {
  t.test(`${name} from the provider gives 503, and public routes go on`, async (t) => {
    const { provider, app } = await setUp(t, keySet)
    provider.fault = fault
    const response = await call(app, '/private', first.sign())
    t.match(response, { statusCode: 503, headers: { 'retry-after': '1' } })
    t.notMatch(response.body, '127.0.0.1')
    t.ok(app.logs.some(({ msg }) => msg.startsWith(`The keys of ${provider.keysUri} cannot`)))
    t.equal(await statusOf(app, '/public', first.sign()), 200)
  })
}

t.test('known keys work through an outage, and the provider is left in peace', async (t) => {
  const { provider, status } = await setUp(t, { cooldown: '1h' })
  await status(first.sign())
  provider.fault = down
  t.same([await status(second.sign()), await status(second.sign())], [503, 503])
  t.equal(await status(first.sign()), 200)
  t.equal(provider.fetches, 2)
})

t.test('the end of an outage needs no restart', async (t) => {
  const { provider, status } = await setUp(t, { cooldown: '10ms' })
  provider.fault = down
  t.equal(await status(first.sign()), 503)
  provider.fault = undefined
  await t.resolves(eventually(async () => (await status(first.sign())) === 200))
})

for (const path of [undefined, '/.well-known/oauth-authorization-server/realm']) {
  t.test(`an issuer's keys are discovered by ${path ? 'RFC 8414' : 'OpenID'}`, async (t) => {
    const { issuer } = await providerFor(t, path)
    const app = await secured(t, { 'jwt.issuer-uri': issuer })
    t.equal(await statusOf(app, '/private', first.sign({ iss: issuer })), 200)
    t.equal(await statusOf(app, '/private', first.sign({ iss: `${issuer}2` })), 401)
  })
}

t.test('an issuer that calls itself something else is not trusted', async (t) => {
  const provider = await providerFor(t)
  const iss = provider.issuer
  const app = await secured(t, { 'jwt.issuer-uri': iss })
  provider.issuer = `${iss}/`
  t.equal(await statusOf(app, '/private', first.sign({ iss })), 503)
  t.ok(app.logs.some(({ msg }) => msg.includes(`calls itself "${iss}/"`)))
})
