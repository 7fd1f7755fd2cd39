import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { start } from 'leaven'
import t from 'tap'
import { application, leaven } from './command.js'

const PACKAGES = ['jose', 'kysely', 'libsql', 'ioredis', 'nodemailer', 'croner']
const SECRET = 'a secret that has more than thirty-two bytes'
const JOB = `import { bean } from 'leaven'
import { Job } from 'leaven/scheduling'
export const report = bean({
  provides: Job,
  create: () => ({ name: 'report', cron: '0 3 * * *', exclusive: true, run() {} }),
})`

/** What `doctor` and start-up say of the same application. Its faults come together, numbered. */
async function verdicts(t, settings, { files, packages = PACKAGES } = {}) {
  const root = application(t, { 'src/report.job.js': JOB, ...files }, packages)
  const args = Object.entries(settings).map(([key, value]) => `--${key}=${value}`)
  const before = readdirSync(root)
  const { code, stdout } = await leaven(t, root, ['doctor', '--json', ...args])
  t.same(readdirSync(root), before, 'doctor wrote nothing')
  const options = { main: join(root, 'src/main.ts'), args, env: {}, logDestination: { write() {} } }
  const refusal = await start(options).then(
    (app) => app.close(),
    (error) => error,
  )
  const { faults, warnings } = JSON.parse(stdout)
  return { code, fault: faults[0], warnings, refusal }
}

// A starter's check ends at its first fault, so each round has one for each check.
const ROUNDS = [
  [
    ['leaven.security.jwt.secret', 'changeme', 'is too short'],
    ['leaven.security.public-paths', 'hello', 'not a path pattern'],
    ['leaven.datasource.url', 'localhost:5432/shop', 'not a database URL'],
    ['leaven.redis.url', 'localhost:6379', 'does not begin with redis://'],
    ['leaven.web.cors.allowed-origins', 'shop.example.com', 'not an origin'],
    ['server.forwarded.trusted-proxies', 'balancer', 'not the address or range'],
    ['leaven.mail.transport', 'smtp', 'leaven.mail.host is empty'],
    ['leaven.mail.from', 'nobody', 'leaven.mail.from'],
  ],
  [
    ['leaven.security.jwt.public-key-location', 'missing.pem', 'names no readable file'],
    ['leaven.datasource.url', 'postgres://127.0.0.1:1/shop?sslrootcert=ca.pem', 'sslrootcert'],
    ['leaven.migrations.location', 'nowhere', 'nowhere does not exist'],
    ['leaven.redis.sentinel.nodes', '127.0.0.1:1', 'which primary'],
    ['leaven.web.static.location', 'nowhere', 'leaven.web.static.location'],
    ['server.ssl.key-store', 'missing.p12', 'missing.p12'],
    ['leaven.mail.transport', 'inbox'],
    ['leaven.mail.attachment-folder', 'nowhere', 'leaven.mail.attachment-folder'],
  ],
  [
    ['leaven.security.jwt.secret', SECRET],
    ['leaven.security.jwt.jws-algorithms', 'RS256', 'does not suit'],
    ['leaven.datasource.url', 'sqlite:package.json/shop.db', 'package.json is not a folder'],
    ['server.ssl.certificate', 'package.json'],
    ['server.ssl.certificate-private-key', 'package.json', 'server.ssl cannot be used'],
    ['leaven.web.rate-limit.max', '5'],
    ['leaven.web.rate-limit.time-window', '0', 'nothing would be limited'],
  ],
  [
    ['leaven.sql.init.schema-locations', 'missing.sql', 'missing.sql cannot be read'],
    ['management.endpoints.web.roles', 'admin', 'the security starter is off'],
    ['server.context-path', 'a b', 'not a plain path'],
    ['leaven.datasource.named.old.url', 'sqlite:package.json', 'file is not a database'],
  ],
  [['logging.file.name', 'package.json/shop.log', 'package.json is not a folder']],
]

t.test('what start-up refuses without a connection is the same fault in doctor', async (t) => {
  for (const round of ROUNDS) {
    const { code, fault, refusal } = await verdicts(t, Object.fromEntries(round))
    t.equal(code, 1)
    t.same(fault, { code: refusal.code, message: refusal.message, action: refusal.action })
    for (const [key, , text] of round) if (text) t.match(fault.message, text, key)
  }
})

t.test('so are a key without jose, and a migration that cannot be read', async (t) => {
  const { fault, refusal } = await verdicts(
    t,
    { 'leaven.security.jwt.secret': SECRET },
    {
      packages: ['kysely', 'libsql', 'croner'],
      files: { 'migrations/001-caf.sql': Buffer.from("select 'caf\xe9'", 'latin1') },
    },
  )
  t.equal(fault.message, refusal.message)
  t.match(fault.message, /'jose'/)
  t.match(fault.message, /001-caf\.sql cannot be read/)
})

t.test('a value that only the jobs can confirm is a fault in doctor', async (t) => {
  for (const [key, value] of [
    ['jobs.report.cron', 'nightly'],
    ['zone', 'Europe/Atlantis'],
    ['lease.store', 'redis'],
  ]) {
    const { code, fault, refusal } = await verdicts(t, { [`leaven.scheduling.${key}`]: value })
    t.equal(code, 1)
    t.equal(fault.code, refusal.code)
    t.ok(refusal.message.endsWith(fault.message), fault.message)
  }
})

t.test('start-up goes on where such a value is not used', async (t) => {
  const { fault, refusal } = await verdicts(t, {
    'leaven.scheduling.jobs.gone.cron': 'nightly',
    'server.address': '127.0.0.1:8080',
  })
  t.match(fault.message, /Job 'gone' has the cron 'nightly'/)
  t.match(fault.message, /cannot listen on 127\.0\.0\.1:8080/)
  t.equal(refusal, undefined)
})

t.test("doctor has the checks' warnings", async (t) => {
  const { code, warnings } = await verdicts(t, { 'leaven.security.jwt.random-secret': true })
  t.equal(code, 0)
  t.match(warnings, [/signed with a random key/])
})

t.test('migrate is not stopped by the fault of a starter that it does not need', async (t) => {
  const root = application(t, { 'migrations/001-a.sql': 'create table a (id int)' }, PACKAGES)
  const args = ['migrate', 'up', '--leaven.security.jwt.secret=changeme']
  t.match(await leaven(t, root, args), { code: 0, stdout: /applied +001-a/ })
})
