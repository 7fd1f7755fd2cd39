import { generateKeyPairSync } from 'node:crypto'
import fc from 'fast-check'
import { decodeProtectedHeader, jwtVerify, UnsecuredJWT } from 'jose'
import { Tokens } from 'leaven/security'
import t from 'tap'
import { call, now, refused, SECRET, secured, sign, statusOf } from './secured.js'

function pair(type, options) {
  const { publicKey, privateKey } = generateKeyPairSync(type, options)
  const files = {
    'public.pem': publicKey.export({ type: 'spki', format: 'pem' }),
    'private.pem': privateKey.export({ type: 'pkcs8', format: 'pem' }),
  }
  return { publicKey, privateKey, files }
}

const rsa = pair('rsa', { modulusLength: 2048 })

t.test('expiry, issuer, audience and subject are checked', async (t) => {
  const security = { 'jwt.secret': SECRET, 'jwt.issuer': 'shop', 'jwt.audiences': 'web,app' }
  const app = await secured(t, security)
  const answer = async (claims) =>
    (await call(app, '/private', sign({ iss: 'shop', aud: ['app', 'x'], ...claims }))).json()
  t.match(await answer({}), { subject: 'ada' })
  t.match(await answer({ exp: now() - 1 }), { status: 401, detail: 'has expired' })
  t.match(await answer({ nbf: now() + 600 }), { status: 401, detail: 'not valid yet' })
  for (const claim of ['iss', 'aud', 'exp', 'sub']) {
    t.match(await answer({ [claim]: undefined }), { status: 401, detail: `'${claim}'` })
  }
  t.match(await answer({ iss: 'other' }), { status: 401, detail: "'iss'" })
  t.match(await answer({ aud: 'other' }), { status: 401, detail: "'aud'" })
})

t.test('the clock skew forgives that much', async (t) => {
  const app = await secured(t, { 'jwt.secret': SECRET, 'jwt.clock-skew': '10m' })
  t.equal(await statusOf(app, '/private', sign({ exp: now() - 60 })), 200)
  t.equal(await statusOf(app, '/private', sign({ exp: now() - 660 })), 401)
})

t.test('a secret accepts its own algorithm and signature only', async (t) => {
  const app = await secured(t)
  const [header, , signature] = (await sign()).split('.')
  const [, payload] = (await sign({ roles: ['admin'] })).split('.')
  for (const token of [
    new UnsecuredJWT({ sub: 'ada', exp: now() + 600 }).encode(),
    sign({}, `another ${SECRET}`),
    sign({}, SECRET, { alg: 'HS512' }),
    sign({}, rsa.privateKey, { alg: 'RS256' }),
    `${header}.${payload}.${signature}`,
  ]) {
    t.equal(await statusOf(app, '/private', token), 401)
  }
})

t.test('any text that is not a token gives 401', async (t) => {
  const tokens = await (await secured(t)).get(Tokens)
  const header = fc.record(
    { alg: fc.oneof(fc.constant('HS256'), fc.jsonValue()), crit: fc.jsonValue() },
    { requiredKeys: [] },
  )
  const encoded = header.map((value) => Buffer.from(JSON.stringify(value)).toString('base64url'))
  const text = fc.tuple(fc.oneof(encoded, fc.string()), fc.string(), fc.string())
  const isRefused = (parts) =>
    tokens.verify(parts.join('.')).then(
      () => false,
      (error) => error.status === 401,
    )
  await t.resolves(fc.assert(fc.asyncProperty(text, isRefused), { seed: 1, numRuns: 300 }))
})

t.test('a public key verifies, is never taken for a secret, and cannot issue', async (t) => {
  const security = { 'jwt.public-key-location': 'classpath:public.pem' }
  const app = await secured(t, security, { files: rsa.files })
  t.equal(await statusOf(app, '/private', sign({}, rsa.privateKey, { alg: 'RS256' })), 200)
  t.equal(await statusOf(app, '/private', sign({}, rsa.privateKey, { alg: 'PS256' })), 401)
  t.equal(await statusOf(app, '/private', sign({}, rsa.files['public.pem'])), 401)
  await t.rejects((await app.get(Tokens)).issue({ subject: 'ada' }), {
    code: 'LEAVEN_TOKEN_NOT_ISSUED',
    action: /private-key-location/,
  })
})

for (const [alg, { publicKey, files, chosen }] of Object.entries({
  RS256: rsa,
  PS384: { ...rsa, chosen: { 'jwt.jws-algorithms': 'PS384' } },
  ES256: pair('ec', { namedCurve: 'P-256' }),
  ES512: pair('ec', { namedCurve: 'P-521' }),
  EdDSA: pair('ed25519'),
})) {
  t.test(`a private key issues ${alg} tokens that its public key verifies`, async (t) => {
    const app = await secured(
      t,
      { 'jwt.private-key-location': 'private.pem', ...chosen },
      { files },
    )
    const token = await (await app.get(Tokens)).issue({ subject: 'ada' })
    t.equal(decodeProtectedHeader(token).alg, alg)
    t.equal((await jwtVerify(token, publicKey)).payload.sub, 'ada')
    t.equal(await statusOf(app, '/private', token), 200)
  })
}

t.test('keys that cannot work stop start-up', async (t) => {
  const files = {
    ...rsa.files,
    'weak.pem': pair('rsa', { modulusLength: 1024 }).files['public.pem'],
    'exchange.pem': pair('x25519').files['public.pem'],
    'notes.txt': 'not a key',
  }
  const [invalid, weak, ambiguous] = ['INVALID', 'WEAK', 'AMBIGUOUS'].map(
    (fault) => `LEAVEN_SECURITY_KEY_${fault}`,
  )
  const at = (file) => ({ 'jwt.public-key-location': file })
  for (const [security, code, message] of [
    [at('absent.pem'), invalid, /public-key-location .* no readable file/],
    [at(rsa.files['private.pem']), invalid, /^(?![^]*PRIVATE KEY)/],
    [at('notes.txt'), invalid, /holds no such key/],
    [at('exchange.pem'), invalid, /x25519/],
    [at('weak.pem'), weak, /1024 bits/],
    [{ ...at('public.pem'), 'jwt.jws-algorithms': 'HS256' }, invalid, /HS256/],
    [{ 'jwt.secret': SECRET, 'jwt.jws-algorithms': 'none' }, invalid, /none/],
    [{ ...at('public.pem'), 'jwt.secret': SECRET }, ambiguous, /secret .*public-key/],
    [{ ...at('weak.pem'), 'jwt.private-key-location': 'private.pem' }, ambiguous, /not a pair/],
    [{ 'jwt.jwk-set-uri': 'http://[' }, invalid, /not a URL/],
  ]) {
    t.match(await refused(t, security, { files }), { code, message })
  }
})

t.test('an issued token has the claims that other programs expect', async (t) => {
  const security = { 'jwt.secret': SECRET, 'jwt.issuer': 'shop', 'jwt.audience': 'web' }
  const tokens = await (await secured(t, security)).get(Tokens)
  const read = async (contents) =>
    (await jwtVerify(await tokens.issue(contents), Buffer.from(SECRET))).payload
  const { iat, exp, ...rest } = await read({ subject: '7', roles: ['a'], claims: { plan: 'pro' } })
  t.same(rest, { iss: 'shop', aud: 'web', sub: '7', roles: ['a'], plan: 'pro' })
  t.equal(exp - iat, 3600)
  const brief = await read({ subject: '7', ttl: '15m' })
  t.equal(brief.exp - brief.iat, 900)

  for (const wrong of [
    { subject: 7 },
    { ttl: 'soon' },
    { ttl: 60 },
    { claims: { roles: ['admin'] } },
    { claims: { exp: 1 } },
  ]) {
    await t.rejects(read({ subject: '7', ...wrong }), { code: 'LEAVEN_TOKEN_NOT_ISSUED' })
  }
})

t.test('roles are found under a path, or a name with dots', async (t) => {
  const app = await secured(t, { 'jwt.secret': SECRET, 'jwt.roles-claim': 'realm_access.roles' })
  const rolesIn = async (claims) => (await call(app, '/private', sign(claims))).json().roles
  t.same(await rolesIn({ realm_access: { roles: ['admin', 7] } }), ['admin'])
  t.same(await rolesIn({ 'realm_access.roles': ['editor'] }), ['editor'])
  t.same(await rolesIn({ realm_access: null, roles: ['admin'] }), [])
})
