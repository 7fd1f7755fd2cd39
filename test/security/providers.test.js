// Tokens in the shapes that the usual identity providers give them, signed with the test's own key.
import { generateKeyPairSync } from 'node:crypto'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { Tokens } from 'leaven/security'
import t from 'tap'
import { call, now, refused, SECRET, secured, sign, statusOf, warningsOf } from './secured.js'

const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
const keys = [{ ...publicKey.export({ format: 'jwk' }), kid: 'one', use: 'sig' }]

/** An application that trusts a provider at this path, with `yaml` under `leaven.security.jwt`. */
async function trusting(t, path, yaml, keySet = { keys }) {
  const server = createServer(({ url }, response) => {
    const metadata = { issuer, jwks_uri: new URL('/keys', issuer) }
    response.end(JSON.stringify(url === '/keys' ? keySet : metadata))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => (server.closeAllConnections(), server.close()))
  const issuer = `http://127.0.0.1:${server.address().port}${path}`
  const files = { 'application.yml': `leaven.security.jwt: { ${yaml} }` }
  const app = await secured(t, { 'jwt.issuer-uri': issuer, 'jwt.key-set.timeout': '1m' }, { files })
  const status = (claims, typ = 'JWT') =>
    statusOf(
      app,
      '/staff',
      sign({ iss: issuer, ...claims }, privateKey, { alg: 'RS256', kid: 'one', typ }),
    )
  return { app, status }
}

t.test('Keycloak: an access token passes, and an ID or logout token does not', async (t) => {
  const { status } = await trusting(
    t,
    '/realms/shop',
    'audiences: orders, roles-claim: realm_access.roles, required-claims: { typ: Bearer }',
  )
  const token = { aud: ['orders', 'account'], typ: 'Bearer', realm_access: { roles: ['admin'] } }
  t.equal(await status(token), 200)
  t.equal(await status({ ...token, aud: 'account' }), 401)
  t.equal(await status({ ...token, typ: 'ID' }), 401)
  t.equal(await status(token, 'logout+jwt'), 401)
})

t.test("Cognito: the client and the token's use are checked", async (t) => {
  const { status } = await trusting(
    t,
    '/eu-west-1_Pool',
    'audiences: web, audience-claim: client_id, roles-claim: "cognito:groups", required-claims: { token_use: access }',
  )
  const token = { client_id: 'web', token_use: 'access', 'cognito:groups': ['admin'] }
  t.equal(await status(token), 200)
  t.equal(await status({ ...token, client_id: 'other' }), 401)
  t.equal(await status({ ...token, client_id: undefined, aud: 'web' }), 401)
  t.equal(await status({ ...token, token_use: 'id' }), 401)
  t.equal(await status({ ...token, token_use: undefined }), 401)
})

t.test('Entra ID: the tenant is checked, and a fresh token may be early', async (t) => {
  const { status } = await trusting(
    t,
    '/first/v2.0',
    'audiences: orders, required-claims: { tid: [first, second] }',
  )
  const token = { aud: 'orders', tid: 'first', roles: ['admin'], nbf: now() + 30 }
  t.equal(await status(token), 200)
  t.equal(await status({ ...token, tid: 'second' }), 200)
  t.equal(await status({ ...token, tid: 'third' }), 401)
  t.equal(await status({ ...token, tid: { toString: 'first' } }), 401)
})

t.test('Auth0: the issuer ends in a slash, and both profiles of token pass', async (t) => {
  const { status } = await trusting(
    t,
    '/',
    'audiences: "https://api.example.test", roles-claim: permissions',
  )
  const token = { aud: ['https://api.example.test', 'userinfo'], permissions: ['admin'] }
  for (const typ of ['JWT', 'at+jwt', 'application/AT+JWT']) t.equal(await status(token, typ), 200)
  for (const typ of ['dpop+jwt', 'Logout+JWT', 'application/secevent+jwt', 'id+jwt; v=1'])
    t.equal(await status(token, typ), 401, typ)
})

t.test('a key set of over 1 MB is an outage', async (t) => {
  const { app, status } = await trusting(t, '/', '', { keys, padding: ' '.repeat(2 ** 20) })
  t.equal(await status({}), 503)
  t.match(app.logs.find(({ level }) => level === 50).msg, 'more than 1 MB')
})

t.test('without a clock skew, a token may begin a minute early, and ends exactly', async (t) => {
  const statuses = async (settings) => {
    const app = await secured(t, { 'jwt.secret': SECRET, ...settings })
    const all = [{ nbf: now() + 45 }, { nbf: now() + 120 }, { exp: now() - 1 }]
    return Promise.all(all.map((claims) => statusOf(app, '/private', sign(claims))))
  }
  t.same(await statuses({}), [200, 401, 401])
  t.same(await statuses({ 'jwt.clock-skew': '0s' }), [401, 401, 401])
  t.same(await statuses({ 'jwt.clock-skew': '5m' }), [200, 200, 200])
  const app = await secured(t)
  t.match((await call(app, '/private', sign({ exp: now() - 1 }))).json().detail, 'has expired')
})

t.test('an issued token has the claims that the application asks for', async (t) => {
  const app = await secured(t, {
    'jwt.secret': SECRET,
    'jwt.audiences': 'web',
    'jwt.audience-claim': 'client_id',
    'jwt.required-claims.token_use': 'access',
  })
  const tokens = await app.get(Tokens)
  const { claims } = await tokens.verify(await tokens.issue({ subject: 'ada' }))
  t.match(claims, { client_id: 'web', token_use: 'access' })
  await t.rejects(
    tokens.verify(await tokens.issue({ subject: 'a', claims: { token_use: 'id' } })),
    {
      message: "no acceptable 'token_use' claim",
    },
  )
})

t.test('a rule that could do nothing is reported', async (t) => {
  const idle = await secured(t, { 'jwt.secret': SECRET, 'jwt.audience-claim': 'client_id' })
  t.match(warningsOf(idle), 'audience-claim has no effect')
  const files = { 'application.yml': 'leaven.security.jwt.required-claims.tid: []' }
  t.match(await refused(t, undefined, { files }), { message: 'required-claims.tid lists no value' })
})
