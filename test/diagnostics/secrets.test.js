import { generateKeyPairSync, randomBytes } from 'node:crypto'
import { isSecretName, maskSecrets } from 'leaven'
import t from 'tap'

const words = (text) => text.trim().split(/\s+/)
const random = `a1${randomBytes(19).toString('hex')}`
const base64 = (text, encoding = 'base64') => Buffer.from(text).toString(encoding)
const armoured = (label, body) => `-----BEGIN ${label}-----\n${body}\n-----END ${label}-----`

/** In each case, what stands between « and » is the secret. */
function masks(t, cases) {
  for (const text of cases) {
    const masked = text.replace(/«[^]*?»/g, '******')
    t.equal(maskSecrets(text.replace(/[«»]/g, '')), masked)
    t.equal(maskSecrets(masked), masked)
  }
}

t.test('names that suggest a secret are told from those that do not', async (t) => {
  const secret = [
    'db.password',
    'DB_PW',
    'apiKey',
    'api-key',
    'access_token',
    'clientSecret',
    'user[password]',
    'keys[0]',
    'Authorization',
  ]
  const plain = ['server.port', 'keyboard', 'monkey', 'passenger', 'author', 'key-prefix']
  t.strictSame([...secret, ...plain].filter(isSecretName), secret)
})

t.test('secrets inside text are masked, and the rest is kept', async (t) => {
  const cases = {
    'mysql://app:p@ss/w@rd@db:3306/shop': 'mysql://app:******@db:3306/shop',
    'redis://:hunter2@cache': 'redis://:******@cache',
    'url=jdbc:mysql://db/shop?user=app&password=hunter2&ssl=true':
      'url=jdbc:mysql://db/shop?user=app&password=******&ssl=true',
    '{"user":"app","password": "hun\\"ter2"}': '{"user":"app","password": "******"}',
    'node main.js --db.password=hunter2 --port=1': 'node main.js --db.password=****** --port=1',
    'invalid token: expired at http://host:8080/a': 'invalid token: expired at http://host:8080/a',
  }
  for (const [text, masked] of Object.entries(cases)) t.equal(maskSecrets(text), masked)
})

t.test('a name is a secret with a suffix too, and when it is written as one word', async (t) => {
  const secret = words(`STRIPE_KEY_V2 KEY_OLD KEY_2024 stripeKeyEu DB_PASS_REPLICA shop.keys.stripe
    JWT_PREVIOUS SALT_B64 DBPASS MASTERKEY dbpwd ROOTPW SSHKEY_OLD COMMONKEY USER_KEY HOST_KEY_V2`)
  const plain = words(`monkey MONKEY_NAME TURKEY hockey.team whiskey keyboard passenger bypass
    CACHE_BYPASS_OLD compass GIT_ASKPASS KEYCLOAK_URL VALKEY_NODES keywords KEY_SIZE key-serializer
    PASS_THROUGH AUTH_URL SSH_AUTH_SOCK COOKIE_DOMAIN server.ssl.key-store-type SERVER_SSL_KEYSTORE
    leaven.security.jwt.public-key-location leaven.security.jwt.key-set.ttl LEAVEN_SECURITY_JWT_ISSUER`)
  t.strictSame([...secret, ...plain].filter(isSecretName), secret)
})

t.test('a private key is masked in any armour, or none, and a public one is not', async (t) => {
  const kinds = [
    ['rsa', { modulusLength: 1024 }, ['pkcs1', 'pkcs8']],
    ['ec', { namedCurve: 'P-256' }, ['sec1', 'pkcs8']],
    ['ec', { namedCurve: 'P-521' }, ['sec1', 'pkcs8']],
    ['ed25519', {}, ['pkcs8']],
  ]
  for (const [kind, options, types] of kinds) {
    const { privateKey, publicKey } = generateKeyPairSync(kind, options)
    const open = publicKey.export({ format: 'pem', type: 'spki' })
    masks(t, [open, base64(open)])
    for (const type of types) {
      const pem = privateKey.export({ format: 'pem', type }).trim()
      const locked = privateKey.export({ format: 'pem', type, cipher: 'aes128', passphrase: 'x' })
      const body = pem.split('\n').slice(1, -1)
      masks(t, [
        `${open}«${pem}»\n${open}`,
        `«${locked.trim()}» is locked`,
        `{"identity":"«${pem.replaceAll('\n', '\\n')}»"}`,
        `«${pem.replaceAll('\n', ' ')}», on one line`,
        `Error: bad «${pem.slice(0, 70)}»\n    at main.js:1`,
        `The file /srv/«${body.join('\n')}» is missing`,
        `«${body.join('\\r\\n')}»`,
        `«${base64(pem)}»`,
      ])
    }
    const jwk = privateKey.export({ format: 'jwk' })
    t.notMatch(maskSecrets(JSON.stringify(jwk)), jwk.d)
  }
  const labels = ['OPENSSH PRIVATE KEY', 'PGP PRIVATE KEY BLOCK', 'DSA PRIVATE KEY']
  masks(
    t,
    labels.map((label) => `«${armoured(label, `Comment: mine\n\n${random}`)}».`),
  )
})

t.test('credentials are known by their scheme or their prefix', async (t) => {
  const jwt = [base64('{"alg":"HS256"}', 'base64url'), base64('{}', 'base64url'), random].join('.')
  const prefixes = words('ghp_ github_pat_ glpat- xoxb- sk_live_ sk- whsec_ npm_ AIza ya29. hvs.')
  masks(t, [
    'Bearer «opaque»',
    'BEARER «abc.def-ghi»',
    'sent bearer «a1b2c3» twice',
    `Basic «${base64('a:b')}»`,
    `sent basic «${base64('app:hunter2')}» twice`,
    `Token «${random}»`,
    `cannot verify «${jwt}», sorry`,
    `id%3D«${jwt}»`,
    `used «${['AKIA', 'A'.repeat(16)].join('')}»`,
    `https://hooks.slack.com/services/«T0/B0/${random}»`,
    ...prefixes.map((prefix) => `'«${prefix}${random}»' was refused`),
  ])
})

t.test("a URL's credentials are masked, whichever part holds them", async (t) => {
  masks(t, [
    `https://«${random}»@git.example.com/shop.git`,
    'git+https://«s3cr3t»@git.example.com/shop.git',
    `amqp://«${random}»@broker`,
    `https://«${random}»:«x-oauth-basic»@git.example.com`,
    'smtp://ada@example.com:«hunter2»@mail',
    'mysql://app:«123/x»@db',
    `postgres://app:«${'x'.repeat(5000)}»@db`,
    'http://a:80,http://app:«hunter2»@b:80',
  ])
})

t.test('the argument after a secret option is masked', async (t) => {
  masks(t, [
    '--user app --password «hunter2» --host db',
    `--password '«two words»' --api-key  "«a \\" b»" -v`,
    `--password='«two words»' -storepass «x1»`,
    '--token \\\n  «abc» next',
    '["--user","app","--password","«hunter2»"]',
    '--user,app,--password,«hunter2»',
    'mysqldump -uapp -p«hunter2» shop',
    'curl -u app:«hunter2» http://localhost',
  ])
})

t.test('what follows a secret name is masked in headers, dumps and markup', async (t) => {
  masks(t, [
    'GET / HTTP/1.1\r\nHost: shop\r\ncookie: «a=1; b=2»\r\nx-api-key:«abc»\r\nAccept: */*',
    'Host: shop\\r\\nAuthorization: «Digest username="a", response="b"»\\r\\nAccept: */*',
    'it answered with Set-Cookie: «sid=abc; Path=/»',
    'curl -H "X-Auth-Token: «abc»" -H "api-key: «def»" -v',
    "{ user: 'app', password: '«two words»', 'x-api-key': '«abc»', port: 1 }",
    'user: app\npassword: «two words»\nsecret: «abc»\nport: 1',
    'wrong password: «hunter2» for app',
    '{"body":"{\\"password\\":\\"«a b»\\",\\"user\\":\\"app\\"}"}',
    'user[pass]=«abc»&user%5Bpassword%5D=«def»&page=2',
    'Server=db;Pwd=«{a b}»;Database=shop',
    '<user>app</user><wsse:Password>«abc»</wsse:Password>',
  ])
})

t.test('harmless text stays as it is', async (t) => {
  masks(t, [
    'ada@example.com, Ada <ada@example.com>, mailto:ada@example.com',
    'https://example.com/a?b=c#d',
    'http://localhost:4873/@shop/web?from=ada@example.com',
    'https://ada@git.example.com/shop.git',
    'ssh://git@host/shop.git ssh://git@host:2222/shop.git@v1 git@host:shop.git',
    'postgres://shop_reader@db:5432/shop',
    'Basic plan',
    'Zm9Pw=\n-----END CERTIFICATE----- Zm9Pw==',
    'Basic authentication failed, and the bearer token is missing.',
    'Bearer realm="shop", error="invalid_token"',
    'invalid token: expired',
    'missing authorization: please sign in',
    'TokenExpiredError: expired\n    at check (/srv/auth/token.js:12:3)\n    at /srv/api-key.js:1:2',
    'ExpiredToken: The provided token has expired',
    '--password-file /run/db --no-password shop --token --verbose -p 8080 --user 1000:1000',
    '--monkey see --bypass cache --key-size 2048',
    'Set leaven.security.jwt.random-secret=true.',
    'task-management-for-the-whole-team-2024',
  ])
})

t.test('huge hostile text is masked, which only linear work can finish', async (t) => {
  const pieces =
    words(String.raw`a A1 - --a - \ " ' @ : :// ://a: ://a@ eyJ eyJaaaaaaaaa. sk- key= key="\
    key=[ token: <key> <key MIIEvQIBA -----BEGIN --key, X-Key:" %20 \n`)
  const spaced = [' ', 'bearer ', 'basic a ', 'token: a ', ' -p', ' -u a', '--key ', '\nkey: a b']
  for (const piece of [...pieces, ...spaced]) {
    const text = `@ password=hunter2 ${piece.repeat(2 ** 18 / piece.length)}`
    t.equal(maskSecrets(text).slice(0, 18), '@ password=****** ', piece)
  }
  const long = 'a1'.repeat(2 ** 22)
  for (const start of ['key="', 'Bearer ', 'ghp_', 'MIIEvQIBA', 'https://', 'Token ', 'Cookie: ']) {
    t.ok(maskSecrets(`${start}${long}@`).length < 30, start)
  }
})

t.test('a lone word in a Redis URL is its password, and an encrypted key is a key', async (t) => {
  t.equal(maskSecrets('redis://hunter@cache:6379'), 'redis://******@cache:6379')
  for (const options of [
    ['ec', { namedCurve: 'P-256' }],
    ['rsa', { modulusLength: 1024 }],
  ]) {
    const encoding = { type: 'pkcs8', format: 'der', cipher: 'aes-256-cbc', passphrase: 'x' }
    const key = generateKeyPairSync(...options).privateKey.export(encoding)
    t.equal(maskSecrets(`/app/${key.toString('base64')} is no file`), '/app/****** is no file')
  }
})
