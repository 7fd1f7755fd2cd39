import { generateKeyPairSync } from 'node:crypto'
import { join } from 'node:path'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'
import { checkout, project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const pem = generateKeyPairSync('ec', { namedCurve: 'P-256' }).privateKey.export({
  format: 'pem',
  type: 'pkcs8',
})
const lines = pem.trim().split('\n').slice(1, -1)
const bare = lines.join('\n')
// A path has its doubled slashes taken out, so parts are looked for.
const parts = bare.match(/\w{10}/g)
const leaked = (text) => parts.filter((part) => text.includes(part))

t.test('/actuator/env masks by form, and the item after a secret option', async (t) => {
  const app = await appFor(t, {
    env: { TLS_IDENTITY: pem, UPSTREAM: 'Bearer ${OPAQUE}', OPAQUE: 'hunter2', PET: 'monkey' },
    files: { 'application.yml': 'shop.dump: [--user, ada, --password, hunter3, --host, db]' },
    properties: {
      'leaven.redis.ssl.certificate': bare,
      'management.endpoints.web.exposure.include': 'env',
      'management.endpoint.env.show-values': 'always',
    },
  })
  const { body } = await app.inject('/actuator/env')
  t.strictSame(leaked(body), [])
  t.notMatch(body, /hunter\d/)
  for (const value of ['monkey', 'ada', '--host', 'db']) t.match(body, `"${value}"`)
})

t.test('a failure does not quote a key that stands in the wrong property', async (t) => {
  for (const key of ['server.port', 'logging.file.name']) {
    const error = await failureOf(t, { properties: { [key]: `${pem}\0` } })
    t.strictSame(leaked(error.stack + error.action), [], key)
  }
})

t.test('neither a report nor `leaven config` prints a key given as a certificate', async (t) => {
  const cwd = project(t, {
    'src/main.js': "import { run } from 'leaven'\nawait run(import.meta.url)",
  })
  const env = { SERVER_SSL_CERTIFICATE: bare, SERVER_SSL_CERTIFICATE_PRIVATE_KEY: pem }
  const [report, config] = await Promise.all([
    spawnNode(t, join(cwd, 'src/main.js'), { cwd, env, args: ['--debug'] }).exited,
    spawnNode(t, join(checkout, 'dist/src/cli/main.js'), { cwd, env, args: ['config'] }).exited,
  ])
  t.match(report.stderr, 'of server.ssl.certificate cannot be read')
  t.match(config.stdout, 'server.ssl.certificate = ******')
  t.strictSame(leaked(report.stdout + report.stderr + config.stdout + config.stderr), [])
})
