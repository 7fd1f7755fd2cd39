import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { bean, Logger, Logging } from 'leaven'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

const named = (name) => bean({ name, inject: { log: Logger }, create: ({ log }) => log })

t.test('each bean logs under its own name, at the nearest level that is set', async (t) => {
  const components = ['users', 'orm.sql', 'audit-log', 'grouped', 'muted', 'other'].map(named)
  const files = {
    'application.yml':
      'logging:\n  group.team: grouped, muted\n  level: { root: WARN, users: debug, orm: error, team: trace, muted: off }',
  }
  const app = await appFor(t, { components, files, env: { LOGGING_LEVEL_AUDIT_LOG: 'info' } })
  const loggers = await Promise.all(components.map((it) => app.get(it)))
  t.strictSame(
    loggers.map(({ level }) => level),
    ['debug', 'error', 'info', 'trace', 'silent', 'warn'],
  )
  for (const logger of loggers) logger.debug('detail')
  t.strictSame(
    app.logs.map(({ name, msg }) => `${name}: ${msg}`),
    ['users: detail', 'grouped: detail'],
  )
})

t.test("a level can be changed and cleared at run time, Fastify's too", async (t) => {
  const Users = named('users')
  const app = await appFor(t, { components: [Users] })
  const [logging, logger] = [await app.get(Logging), await app.get(Users)]
  logging.setLevel('users', 'trace')
  logging.setLevel('root', 'error')
  t.strictSame([logger.level, app.fastify.log.level], ['trace', 'error'])
  logging.setLevel('users', undefined)
  t.strictSame(
    logging.levels().find(({ name }) => name === 'users'),
    { name: 'users', configuredLevel: undefined, effectiveLevel: 'error' },
  )
})

t.test('logging.file.name adds a file of JSON lines under the root', async (t) => {
  const app = await appFor(t, { properties: { 'logging.file.name': 'logs/shop.log ' } })
  const lines = readFileSync(join(app.config.root, 'logs/shop.log'), 'utf8').trim().split('\n')
  t.strictSame(
    lines.map((line) => JSON.parse(line)),
    app.logs,
  )
  t.match(app.logs.at(-1).msg, 'Started')
})

t.test(
  'a log file that cannot be opened, or a level that does not exist, stops start-up',
  async (t) => {
    t.match(
      await failureOf(t, {
        files: { logs: '' },
        properties: { 'logging.file.name': 'logs/a.log' },
      }),
      { code: 'LEAVEN_LOG_FILE' },
    )
    t.match(await failureOf(t, { properties: { 'logging.level.root': 'loud' } }), {
      message: /"loud".*one of trace/,
    })
  },
)

t.test('a logged error shows no password', async (t) => {
  const app = await appFor(t)
  const error = Object.assign(new Error('cannot reach mysql://app:hunter2@db'), {
    config: { password: 'hunter2', port: 1 },
  })
  ;(await app.get(Logger)).error({ err: error }, 'failed')
  ;(await app.get(Logger)).error(error)
  app.fastify.log.error({ err: error }, 'failed')
  t.notMatch(JSON.stringify(app.logs), 'hunter2')
  t.match(app.logs.at(-1).err, {
    message: 'app:******@db',
    stack: 'logging.test.js',
    config: { port: 1 },
  })
})
