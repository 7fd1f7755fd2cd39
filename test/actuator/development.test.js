import { once } from 'node:events'
import { request } from 'node:http'
import { connect } from 'node:http2'
import { text } from 'node:stream/consumers'
import { bean, Config, properties, starter, Type } from 'leaven'
import t from 'tap'
import { ALL, managed, messagesOf, read } from './managed.js'

const DEVELOPMENT = {
  ...ALL,
  development: true,
  'endpoints.web.allowed-hosts': 'Shop.test',
  'endpoint.health.probes.add-additional-paths': true,
  'endpoint.env.show-values': 'always',
  'endpoint.configprops.show-values': 'always',
}

/** `fetch` would not send a Host of our choice. */
async function call(url, headers, method = 'GET') {
  const [response] = await once(request(url, { headers, method, agent: false }).end(), 'response')
  return { status: response.statusCode, body: await text(response) }
}

t.test("the endpoints answer only under the application's own names", async (t) => {
  const app = await managed(t, DEVELOPMENT, { listen: true })
  const statusUnder = async (host) => (await call(`${app.url}/actuator/env`, { host })).status
  for (const host of ['localhost', 'LOCALHOST:1', 'a.localhost', '10.0.0.7:80', '[::1]:80']) {
    t.equal(await statusUnder(host), 200, host)
  }
  t.equal(await statusUnder('shop.test:8080'), 200)
  for (const host of [
    'other.test',
    'localhost.other.test',
    '127.0.0.1.other.test',
    'notlocalhost',
    'a.shop.test',
    'other.test@localhost',
    'other.test/.localhost',
  ]) {
    t.equal(await statusUnder(host), 403, host)
  }
})

t.test(
  'that holds for every endpoint, method and port, and the refusal says what helps',
  async (t) => {
    const headers = { host: 'other.test', accept: 'text/html' }
    for (const ports of [{}, { 'server.port': 0, 'server.address': '127.0.0.1' }]) {
      const app = await managed(t, Object.assign(ports, DEVELOPMENT), { listen: true })
      const [, home] = /Console: (\S+)\/console/.exec(messagesOf(app, 30).join('\n'))
      const links = Object.values(JSON.parse((await call(home)).body)._links)
      const urls = links.map(({ href }) => href.replace(/\{.*/, 'snapshot'))
      for (const url of [...urls, `${app.url}/livez`]) {
        t.match(await call(url, headers), { status: 403, body: /web\.allowed-hosts/ }, url)
        t.equal((await call(url, headers, 'HEAD')).status, 403)
      }
      t.equal((await call(`${home}/loggers/web`, headers, 'POST')).status, 403)
    }
  },
)

t.test('neither a forwarded host nor HTTP/2 gets round it', async (t) => {
  const server = (settings) => ({ listen: true, properties: { server: settings } })
  const app = await managed(t, DEVELOPMENT, server({ 'forward-headers-strategy': 'native' }))
  for (const [host, forwarded, status] of [
    ['other.test', 'localhost', 403],
    ['localhost', 'other.test', 403],
    ['localhost', 'shop.test', 200],
  ]) {
    const headers = { host, 'x-forwarded-host': forwarded }
    t.equal((await call(`${app.url}/actuator/env`, headers)).status, status)
  }

  const client = connect((await managed(t, DEVELOPMENT, server({ 'http2.enabled': true }))).url)
  for (const [authority, status] of Object.entries({ 'other.test': 403, localhost: 200 })) {
    const stream = client.request({ ':path': '/actuator/health', ':authority': authority })
    t.equal((await once(stream.resume(), 'response'))[0][':status'], status)
  }
  client.destroy()
})

t.test('a deployed application is read under any name', async (t) => {
  const app = await managed(t, ALL)
  for (const url of ['/actuator/health/readiness', '/actuator/prometheus']) {
    t.equal((await app.inject({ url, headers: { host: 'shop.svc' } })).statusCode, 200)
  }
})

const shell = {
  env: {
    SHOP_NAME: 'seen-bound',
    SHOP_OWNER: 'seen-overridden',
    SHOP_LABELS_COLOUR: 'seen-in-a-map',
    REGION: 'seen-by-get',
    DEBUG: 'seen-though-it-is-no-key',
    MOTTO: '${SLOGAN}',
    SLOGAN: 'seen-by-placeholder',
    CUSTOMER: 'personal-plain',
    SHOP_NAMES: 'personal-near-a-key',
    PROMPT: '${MACHINE} personal-prompt',
    MACHINE: 'personal-named-by-a-stranger',
  },
  args: ['--shop.owner=Ada'],
  files: { 'application.yml': 'shop.motto: ${MOTTO}' },
  starters: [
    starter({
      name: 'shop',
      properties: [
        properties('shop', {
          name: Type.String(),
          owner: Type.String(),
          motto: Type.String(),
          labels: Type.Record(Type.String(), Type.String()),
        }),
      ],
    }),
  ],
  components: [
    bean({
      name: 'reader',
      inject: { config: Config },
      create: ({ config }) => [config.get('region'), config.get('DEBUG')],
    }),
  ],
}

t.test(
  'only the variables that the application reads are shown, however often it is asked',
  async (t) => {
    const app = await managed(t, DEVELOPMENT, shell)
    const names = Object.keys(shell.env).map((name) => `env/${name}`)
    for (const path of ['env', 'configprops', 'console/snapshot', ...names, 'env']) {
      t.notMatch(JSON.stringify(await read(app, path)), /personal-/, path)
    }
    for (const path of ['env', 'console/snapshot']) {
      const served = JSON.stringify(await read(app, path))
      const wanted = Object.values(shell.env).filter((value) => value.startsWith('seen-'))
      t.same(
        wanted.filter((value) => !served.includes(value)),
        [],
        path,
      )
    }

    ;(await app.get(Config)).get('prompt')
    t.match((await read(app, 'env/MACHINE')).property, { value: shell.env.MACHINE }, 'read later')
  },
)

t.test('outside development, show-values shows the other variables too', async (t) => {
  const app = await managed(t, { ...DEVELOPMENT, development: false }, shell)
  t.equal((await read(app, 'env/CUSTOMER')).property.value, 'personal-plain')
})
