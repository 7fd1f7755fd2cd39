import { existsSync, readFileSync, renameSync } from 'node:fs'
import { join } from 'node:path'
import t from 'tap'
import { project } from '../support/folders.js'
import { eventually, spawnNode } from '../support/processes.js'

t.jobs = 2

const RUN = 'await run(import.meta.url, { starters })'
const FILE = '--logging.file.name=shop.log'
const NO_SERVER = '--leaven.main.web-application-type=none'

/** `/do` runs `action`, and `/slow` answers once shutdown has begun. */
function launch(t, { action = '', create = '', destroy = '', scanned = '', main = RUN, ...more }) {
  const root = project(t, {
    'src/main.js': `import { run, start, starter } from 'leaven'
      import { stopping } from './a.bean.js'
      const plugin = (fastify) => fastify
        .get('/do', async ({ log }) => { ${action}; return 'done' })
        .get('/slow', async () => (console.log('waiting'), await stopping, 'finished'))
      const starters = [starter({ name: 'plain', plugin })]
      ${main}`,
    'src/a.bean.js': `import { bean, Listener, Logger } from 'leaven'
      globalThis.secret = () => new Error('No way to mysql://app:' + 'hunter' + '2@db')
      let begin
      export const stopping = new Promise((resolve) => (begin = () => void setTimeout(resolve, 50)))
      export const listener = bean({ provides: Listener, create: () => ({ stopping: begin }) })
      export const it = bean({
        inject: { log: Logger },
        create: async ({ log }) => { ${create}; return log },
        destroy: async (log) => { log.info('destroying'); ${destroy}; console.log('destroyed') },
      })
      ${scanned}`,
  })
  const app = spawnNode(t, join(root, 'src/main.js'), { args: [FILE], ...more })
  const file = join(root, 'shop.log')
  const logged = () => (existsSync(file) ? readFileSync(file, 'utf8') : '')
  const records = () =>
    logged()
      .split('\n')
      .filter(Boolean)
      .map((line) => JSON.parse(line))
  const get = async (path) => (await fetch(`${await app.url()}${path}`)).text()
  return { ...app, file, logged, get, crashes: () => records().filter(({ level }) => level === 60) }
}

const MASKED = { err: { message: 'app:******@db', stack: 'a.bean.js' } }

for (const [name, action, record, format = 'json'] of [
  ['an unhandled rejection', 'void Promise.reject(secret())', MASKED, 'pretty'],
  ['a throw in a timer', 'setTimeout(() => { throw secret() })', MASKED],
  [
    'a thrown object',
    "setTimeout(() => { throw { __proto__: null, password: 'hunter2', id: 7 } })",
    { err: { id: 7 } },
  ],
  ['a thrown null', 'setTimeout(() => { throw null })', { err: null }],
]) {
  t.test(`${name} is logged, lets requests finish, and ends with 1`, async (t) => {
    const app = launch(t, { action, args: [FILE, `--logging.format=${format}`] })
    const slow = app.get('/slow')
    await app.printed(/waiting/)
    await app.get('/do')
    t.equal(await slow, 'finished')
    const { code, stdout, stderr } = await app.exited
    t.equal(code, 1)
    t.match(stdout, /shutting down[^]*destroyed/)
    t.match(stderr, 'APPLICATION CRASHED  (LEAVEN_CRASHED)')
    t.match(app.crashes(), { length: 1, 0: record })
    t.notMatch(stdout + stderr + app.logged(), 'hunter2')
  })
}

for (const [when, options, printed] of [
  ['while modules load', { scanned: 'void Promise.reject(secret())' }, 'shutting down'],
  [
    'while beans are created',
    { create: 'void Promise.reject(secret()); await new Promise(setImmediate)' },
    'destroyed',
  ],
  ['in the last destroy', { destroy: 'void Promise.reject(secret())' }, 'destroyed'],
  [
    'with logging off',
    { main: `${RUN}; throw secret()`, env: { LOGGING_LEVEL_ROOT: 'off' } },
    'destroyed',
  ],
  ['after run has returned', { main: `${RUN}; throw secret()` }, 'destroyed'],
  [
    'under --unhandled-rejections=strict',
    {
      create: 'void Promise.reject(secret())',
      env: { NODE_OPTIONS: '--unhandled-rejections=strict' },
    },
    'destroyed',
  ],
]) {
  t.test(`a crash ${when} reaches the log file too`, async (t) => {
    const app = launch(t, { args: [FILE, NO_SERVER], ...options })
    const { code, stdout, stderr } = await app.exited
    t.match({ code, stdout }, { code: 1, stdout: printed })
    t.match(app.crashes(), { length: 1, 0: MASKED })
    t.notMatch(stdout + stderr, /hunter2|FAILED TO START/)
  })
}

t.test('further crashes are logged up to a limit, and do not cut shutdown short', async (t) => {
  const app = launch(t, {
    args: [FILE, NO_SERVER],
    main: `${RUN}; throw secret()`,
    destroy: `for (let i = 0; i < 50; i++) await new Promise((next) => setImmediate(() => { next(); throw secret() }))`,
  })
  t.match(await app.exited, { code: 1, stdout: 'destroyed' })
  t.equal(app.crashes().length, 20)
})

for (const [name, options] of Object.entries({
  "an 'unhandledRejection' listener": {
    main: `${RUN}; process.on('unhandledRejection', () => {})`,
  },
  "an 'uncaughtException' listener": {
    main: `process.once('uncaughtException', () => process.listenerCount('uncaughtException') && process.exit(9)); ${RUN}`,
  },
  '--unhandled-rejections=warn': { env: { NODE_OPTIONS: '--unhandled-rejections=warn' } },
})) {
  t.test(`a program with ${name} goes on after a rejection`, async (t) => {
    const app = launch(t, { action: 'void Promise.reject(secret())', ...options })
    await app.get('/do')
    app.child.kill('SIGTERM')
    t.match(await app.exited, { code: 0 })
    t.strictSame(app.crashes(), [])
  })
}

t.test(
  '`start` adds no listener to the process, and its log file keeps nothing alive',
  async (t) => {
    const main = `const count = () => [process, process.stdout, process.stderr].map((it) => it.eventNames().join()).join()
    const before = count()
    await start({ main: import.meta.url, properties: { 'logging.file.name': 'shop.log' } })
    console.log('same:', count() === before)`
    t.match(await launch(t, { main }).exited, { code: 0, stdout: 'same: true' })
  },
)

t.test('SIGHUP opens a rotated log file at once, and the server goes on', async (t) => {
  const main = `${RUN}; process.on('SIGHUP', () => console.log('hung up'))\nconsole.log('armed')`
  const app = launch(t, { main, action: "log.info('after')" })
  await app.printed(/armed/)
  renameSync(app.file, `${app.file}.1`)
  app.child.kill('SIGHUP')
  await app.printed(/hung up/)
  await app.get('/do')
  t.match(app.logged(), /^[^\n]*after[^\n]*\n$/)
})

t.test('without a log file, SIGHUP shuts down in order', async (t) => {
  const app = launch(t, { args: [] })
  const slow = app.get('/slow')
  await app.printed(/waiting/)
  app.child.kill('SIGHUP')
  t.equal(await slow, 'finished')
  t.match(await app.exited, { code: 0, stdout: 'destroyed' })
})

t.test('a program that listens for SIGHUP decides what it means', async (t) => {
  const app = launch(t, {
    args: [],
    main: `process.once('SIGHUP', () => console.log('reloaded')); ${RUN}`,
  })
  await app.url()
  app.child.kill('SIGHUP')
  await app.printed(/reloaded/)
  t.equal(await app.get('/do'), 'done')
  t.notMatch(app.output.stdout, 'shutting down')
})

for (const [name, main, action] of [
  ['run', RUN, "process.stdout.write('a'); process.stderr.write('b')"],
  [
    'start',
    'await start({ main: import.meta.url, starters, listen: true, env: process.env, args: process.argv.slice(2) })',
    '',
  ],
]) {
  t.test(`under ${name}, closed standard streams harm neither server nor log file`, async (t) => {
    const app = launch(t, { main, action: `log.info('heard'); log.info('twice'); ${action}` })
    await app.url()
    app.child.stdout.destroy()
    app.child.stderr.destroy()
    for (let round = 0; round < 3; round++) t.equal(await app.get('/do'), 'done')
    t.equal(app.logged().match(/heard/g).length, 3)
  })
}

t.test('lines for a reader that stalls are dropped beyond 16 MB, and counted', async (t) => {
  const action = `for (let i = 0; i < 400; i++) log.info('x'.repeat(100_000))
    return String(process.stdout.writableLength)`
  const app = launch(t, {
    action,
    args: [],
    main: `const app = ${RUN}; setInterval(() => app.fastify.log.info('tick'), 20)`,
  })
  await app.url()
  app.child.stdout.pause()
  t.ok(Number(await app.get('/do')) < 17 * 2 ** 20)
  app.child.stdout.removeAllListeners('data').resume()
  await eventually(() => app.output.stderr.includes('read again'))
  t.match(app.output.stderr, /^[^\n]*are dropped.\n[^\n]*it missed \d+ log lines.\n$/)
})
