import { once } from 'node:events'
import { createServer, request } from 'node:http'
import { runInNewContext } from 'node:vm'
import { LogController } from 'fastify'
import { bean, Logger, ServerOptions, starter } from 'leaven'
import t from 'tap'
import { appFor } from '../support/app.js'

// Every secret here has this in it.
const LEAK = 'hunter'
const headers = {
  Authorization: 'Bearer hunter-a',
  'X-Api-Key': 'hunter-b',
  Cookie: 'a=hunter-c; b=hunter-d',
  'X-Partner': 'hunter-e',
  Accept: 'text/plain',
}
const errorWith = (fields, message = 'It failed') => Object.assign(new Error(message), fields)

/** What an HTTP client throws: its settings, and the live request and answer. */
async function clientError() {
  const server = createServer((_, response) =>
    response.writeHead(401, { 'set-cookie': 'sid=hunter-f' }).end(),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  const url = `http://127.0.0.1:${server.address().port}/pay?api_key=hunter-g`
  const config = { url, method: 'post', headers, auth: { password: 'hunter-h' }, data: 'hunter-i' }
  const sent = request(url, { method: 'POST', headers, agent: false }).end(config.data)
  const [answer] = await once(sent, 'response')
  await once(answer.resume(), 'end')
  server.close()
  const data = { reason: 'expired', refresh_token: 'hunter-j' }
  const response = { status: 401, headers: answer.headers, config, request: sent, data }
  const toJSON = () => ({ config, head: sent._header })
  return errorWith(
    { code: 'ERR_BAD_REQUEST', status: 401, config, request: sent, response, answer, toJSON },
    `Request to ${url} failed`,
  )
}

const failed = await clientError()
const app = await appFor(t)
const log = await app.get(Logger)

function lineOf(write) {
  write()
  return app.logs.at(-1)
}
const recordOf = (err) => lineOf(() => log.error({ err }, 'failed')).err

t.test("a client's error keeps what explains it, and no credential", async (t) => {
  const record = recordOf(failed)
  t.notMatch(JSON.stringify(record), LEAK)
  t.match(record, {
    type: 'Error',
    message: /^Request to .*api_key=\*{6} failed$/,
    stack: 'errors.test.js',
    code: 'ERR_BAD_REQUEST',
    status: 401,
    config: { method: 'post', headers: { Accept: 'text/plain' } },
    request: { method: 'POST', host: '127.0.0.1' },
    response: { status: 401, data: { reason: 'expired' } },
  })
})

t.test('an error is masked wherever it stands in a line', async (t) => {
  const circle = { failed }
  circle.self = circle
  const ways = [
    () => log.error(failed),
    () => log.error({ err: failed }),
    () => log.error({ error: failed }, failed.message),
    () => log.error({ reason: failed }, `Gave up: ${failed.message}`),
    () => log.error({ results: [{ status: 'rejected', reason: failed }] }),
    () => log.error({ result: { toJSON: () => ({ failed }) } }),
    () => log.error({ circle }),
    () => log.error('Gave up: %o, %s', failed, failed),
    () => log.error('Gave up: %j', { failed }),
    () => log.child({ failed }).error('Gave up'),
    () => log.error(new Error('Outer', { cause: failed })),
    () => log.error(new AggregateError([failed])),
    () => log.error(errorWith({ attempts: [{ last: failed }] })),
    () => log.error({ err: { message: failed.message, config: failed.config } }),
    () => log.error({ alien: Object.assign(runInNewContext('new Error()'), { failed }) }),
  ]
  for (const way of ways) {
    const line = JSON.stringify(lineOf(way))
    t.notMatch(line, LEAK, String(way))
    t.match(line, 'Request to', String(way))
  }
})

t.test('causes and members are told in the fields that pino has for them', async (t) => {
  t.match(recordOf(new TypeError('Outer', { cause: errorWith({ code: 'EPIPE' }, 'Inner') })), {
    type: 'TypeError',
    message: /^Outer: Inner$/,
    stack: /^TypeError: Outer\n[^]*\ncaused by: Error: Inner\n/,
    cause: { code: 'EPIPE' },
  })
  t.match(recordOf(new AggregateError([failed], 'All')), { aggregateErrors: [{ status: 401 }] })
})

t.test('no container hides a secret from the masking', async (t) => {
  const url = 'https://app:hunter2@example.com/?token=hunter3'
  const members = [
    { headers: new Headers(headers) },
    { headers: Object.entries(headers) },
    { rawHeaders: Object.entries(headers).flat() },
    {
      rawHeaders: Object.entries(headers)
        .flat()
        .map((it) => Buffer.from(it)),
    },
    { sent: failed.request._header },
    { settings: new Map([['password', 'hunter2']]), seen: new Set([url]), [url]: 1 },
    { url: new URL(url), form: new URLSearchParams({ client_secret: 'hunter2' }) },
    { request: new Request('https://example.com', { headers }) },
    { options: { json: { card: 'hunter2' } }, requestBody: 'hunter2' },
    { body: '{"user":"ada","password":"hunter2"}' },
    { credentials: { id: 'hunter2' }, fields: [{ path: 'password', value: 'hunter2' }] },
    { spawnargs: ['--user', 'ada', '--password', 'hunter2'] },
    { sql: "insert into users values ('ada', 'hunter\\'2', 'hunter3" },
    { query: 'select $1', parameters: ['hunter2'], detail: 'Failing row contains (1, hunter2).' },
    { command: { name: 'auth', args: ['hunter2'] } },
    { hidden: { toJSON: () => ({ password: 'hunter2' }) } },
  ]
  for (const fields of members) {
    const record = recordOf(errorWith(fields))
    t.notMatch(JSON.stringify(record), LEAK, Object.keys(fields).join())
    t.equal(record.message, 'It failed')
  }
  t.match(recordOf(errorWith({ rawPacket: Buffer.from('hunter2'), pin: 1234, tokens: 12 })), {
    rawPacket: '[7 bytes]',
    pin: '******',
    tokens: 12,
  })
})

t.test('an error that is circular, frozen or unreadable is logged all the same', async (t) => {
  const error = new AggregateError([], 'Odd')
  error.errors.push(error)
  Object.assign(error, { cause: error, count: 1n })
  Object.defineProperty(error, 'trap', { enumerable: true, get: () => JSON.parse('{') })
  t.match(recordOf(Object.freeze(error)), {
    message: /^Odd$/,
    aggregateErrors: ['[circular]'],
    cause: '[circular]',
    count: '1',
    trap: '[unreadable]',
  })
})

t.test('a huge error gives a line of bounded size, with its code and its frames', async (t) => {
  const text = 'word '.repeat(2 ** 20)
  let tree = { text }
  for (let depth = 0; depth < 20; depth++) tree = Array(1000).fill(tree)
  let error = errorWith({ tree, texts: Array(1000).fill(text), code: 'HUGE' }, text)
  for (let depth = 0; depth < 20; depth++) error = errorWith({ ...error, cause: error }, text)
  const line = lineOf(() => log.error(error))
  t.ok(JSON.stringify(line).length < 65_536)
  t.match(line.err, { code: 'HUGE', message: /^word /, stack: 'errors.test.js' })
})

t.test('fields and messages without an error are written as given', async (t) => {
  const fields = { key: 'a', order: { token: 'b', at: [1] } }
  t.match(
    lineOf(() => log.info(fields, 'token=%s', 'c')),
    { ...fields, msg: 'token=c' },
  )
})

t.test("a request's logger and Fastify's mask alike, however they are set up", async (t) => {
  const plugin = (fastify) =>
    fastify.get('/', (it) => {
      it.log.warn({ failed })
      fastify.log.warn({ failed })
      throw failed
    })
  const own = []
  const stream = { write: (line) => own.push(JSON.parse(line)) }
  for (const options of [{}, { logController: new LogController() }, { logger: { stream } }]) {
    const web = await appFor(t, {
      starters: [starter({ name: 'plain', after: ['web'], plugin })],
      components: [bean({ provides: ServerOptions, create: () => options })],
    })
    await web.inject('/')
    const lines = (options.logger ? own : web.logs).filter((line) => line.failed ?? line.err)
    t.strictSame(
      lines.map((line) => (line.failed ?? line.err).status),
      [401, 401, 401],
    )
    t.notMatch(JSON.stringify(lines), LEAK)
  }
})
