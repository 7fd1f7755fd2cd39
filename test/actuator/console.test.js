import { once } from 'node:events'
import { createServer } from 'node:http'
import { bean, onProperty, properties, starter, Type } from 'leaven'
import { Caches } from 'leaven/cache'
import { Mailer } from 'leaven/mail'
import { controller } from 'leaven/web'
import t from 'tap'
import { withJobs } from '../scheduling/jobs.js'
import { SECRET, sign } from '../security/secured.js'
import { browserFor, needsBrowser } from '../support/browser.js'
import { eventually } from '../support/processes.js'
import { ALL, EXPOSE, indicator, managed, messagesOf, orders, read } from './managed.js'

const open = browserFor(t)
const test = (title, body) => t.test(title, needsBrowser, body)

const OPEN = {
  ...ALL,
  'endpoint.health.show-details': 'always',
  'endpoint.env.show-values': 'always',
}
const INBOX = { 'leaven.mail.transport': 'inbox', 'leaven.mail.from': 'shop@example.test' }

/** Starts an application, and opens the link that it prints. */
async function consoleOf(t, management, options, view = '') {
  const app = await managed(t, management, { listen: true, ...options })
  const [, url] = /Console: (\S+)/.exec(messagesOf(app, 30).join('\n'))
  return { app, url, page: await open(t, `${url}#${view}`) }
}

async function go(page, name) {
  await page.getByRole('navigation').getByRole('link', { name }).click()
  await page.getByRole('heading', { level: 1, name }).waitFor()
}

const rowOf = (page, text) =>
  page
    .getByRole('row')
    .filter({ has: page.getByText(text, { exact: true }) })
    .innerText()

/** Another site, on loopback. `visits` are the paths that it was asked for. */
async function otherSite(t) {
  const visits = []
  const server = createServer(({ url }, response) => (visits.push(url), response.end('Elsewhere')))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => (server.closeAllConnections(), server.close()))
  return { visits, url: `http://127.0.0.1:${server.address().port}` }
}

test('the overview shows health, start-up, and why each starter is on or off', async (t) => {
  const { app, page } = await consoleOf(t, OPEN, {
    starters: [starter({ name: 'sms', when: [onProperty('sms.url')] })],
    components: [indicator('queue', () => ({ status: 'DOWN', details: { waiting: 3 } }))],
  })
  const health = page.getByRole('region', { name: 'Health' })
  await health.getByText('waiting 3').waitFor()
  t.equal(await health.locator('strong').innerText(), 'DOWN')
  t.match(
    await page.getByRole('region', { name: 'Start-up' }).innerText(),
    /\d m?s[^]*create beans/,
  )
  t.match(await rowOf(page, 'sms'), /OFF\s+Property 'sms.url' is not set\s+Set sms.url/)
  t.match(await rowOf(page, 'web'), /ON\s+This is a web application/)
  t.equal(await page.locator('tbody tr').count(), app.describe().starters.length)
  t.same(
    page.requested,
    ['console', 'console/snapshot', 'health'].map((it) => `${app.url}/actuator/${it}`),
  )
  t.same(page.complaints, [])
})

test('it follows the system into the dark, and remembers a choice', async (t) => {
  const { page } = await consoleOf(t, ALL)
  const isDark = () =>
    page.evaluate(() => Number(/\d+/.exec(getComputedStyle(document.body).backgroundColor)) < 128)
  t.notOk(await isDark())
  await page.emulateMedia({ colorScheme: 'dark' })
  t.ok(await isDark())
  await page.getByRole('button', { name: 'Light / dark' }).click()
  await page.reload()
  t.notOk(await isDark())
})

test('configuration can be searched, and tells what a value overrode', async (t) => {
  const shop = properties('shop', { name: Type.String(), pageSize: Type.Integer({ default: 20 }) })
  const options = {
    starters: [starter({ name: 'shop', properties: [shop] })],
    files: { 'application.yml': 'shop:\n  name: Crumbs\n  password: hunter2' },
    env: { SHOP_NAME: 'Crust' },
  }
  const { page } = await consoleOf(t, OPEN, options, 'configuration')
  t.match(
    await rowOf(page, 'shop.name'),
    /Crust\s+environment variable SHOP_NAME\s+overrode Crumbs from application.yml:2:9/,
  )
  await page.getByRole('searchbox').fill('shop.')
  t.same(await page.locator('.key').allInnerTexts(), [
    'shop.name',
    'shop.page-size',
    'shop.password',
  ])
  t.match(await rowOf(page, 'shop.page-size'), /20\s+default/)
  t.match(await rowOf(page, 'shop.password'), /NOT READ\s+\*{6}/)
})

test('a log level can be changed by keyboard alone', async (t) => {
  const { app, page } = await consoleOf(t, ALL)
  const press = async (...keys) => {
    for (const key of keys) await page.keyboard.press(key)
  }
  await page.getByRole('heading', { name: 'Starters' }).waitFor()
  await press('Tab', 'Tab', 'Tab', 'Tab', 'Tab', 'Enter')
  await page.getByRole('heading', { name: 'Log levels' }).waitFor()
  await press('/', 'r', 'o', 'o', 't', 'Tab', 'ArrowDown')
  await page.getByRole('status').getByText('ROOT logs at DEBUG.').waitFor()
  t.equal((await read(app, 'loggers/web')).effectiveLevel, 'DEBUG')
})

test('routes, caches and scheduled tasks are shown, and a cache can be cleared', async (t) => {
  const options = withJobs([{ cron: '0 0 3 1 1 *' }], {
    components: [orders],
    properties: { [`management.${EXPOSE}`]: '*' },
  })
  const { app, page } = await consoleOf(t, ALL, options, 'routes')
  t.match(await rowOf(page, 'orders.find'), /GET\s+\/orders\/:id\s+orders.find\s+Finds an order/)
  await go(page, 'Scheduled tasks')
  t.match(await rowOf(page, 'sweep'), /0 0 3 1 1 \*\s+not yet\s+\S/)

  const cache = (await app.get(Caches)).named('tags & more')
  await cache.set('all', 1)
  await go(page, 'Caches')
  t.match(await rowOf(page, 'tags & more'), 'size 1')
  await page.getByRole('button', { name: 'Clear tags & more' }).click()
  await page.getByText('size 0').waitFor()
  t.equal(await cache.get('all'), undefined)
})

test('HTML mail is drawn in a sandbox, where it can neither run nor load anything', async (t) => {
  const site = await otherSite(t)
  const { app, page } = await consoleOf(t, ALL, { packages: ['nodemailer'], properties: INBOX })
  const mailer = await app.get(Mailer)
  await mailer.send({ to: 'bo@example.test', subject: 'Earlier', text: 'Plain words' })
  const html = `<link rel="stylesheet" href="${site.url}/style.css"><img src="${site.url}/pixel.png">
    <meta http-equiv="refresh" content="0; url=${site.url}/moved">
    <h1 style="color: rgb(1, 2, 3)">Welcome</h1><script>document.querySelector('h1').textContent = 'Ran'</script>`
  await mailer.send({ to: 'ada@example.test', subject: 'Later', html })
  await go(page, 'Inbox')
  const frame = await eventually(() => page.frames().find((it) => it.url() === 'about:srcdoc'))
  await frame.waitForLoadState('load')
  const heading = frame.locator('h1')
  t.equal(await heading.innerText(), 'Welcome')
  t.equal(await heading.evaluate((it) => getComputedStyle(it).color), 'rgb(1, 2, 3)')
  t.equal(await page.locator('iframe').evaluate((it) => it.contentDocument), null)
  await page.getByRole('button', { name: 'Earlier' }).click()
  t.equal(await page.locator('article pre').innerText(), 'Plain words')
  t.same(site.visits, [])
})

test('markup in names, values, details and mail is shown as text', async (t) => {
  const markup = '<b id="made">bold</b></script>'
  const components = [
    bean({ name: markup, create: () => 1 }),
    indicator('queue', () => ({ status: 'UP', details: { note: markup } })),
    controller({
      name: 'notes',
      routes: (route) => ({ all: route.get('/notes', { log: markup }, () => []) }),
    }),
  ]
  const { app, page } = await consoleOf(t, OPEN, {
    components,
    packages: ['nodemailer'],
    properties: { ...INBOX, 'leaven.application.name': markup, 'shop.note': markup },
  })
  await (await app.get(Mailer)).send({ to: 'ada@example.test', subject: markup, text: markup })
  await (await app.get(Caches)).named(markup).set('all', 1)
  for (const view of ['Beans', 'Configuration', 'Routes', 'Inbox', 'Caches', 'Overview']) {
    await go(page, view)
    await page.getByRole('main').getByText(markup).last().waitFor()
    t.equal(await page.locator('#made').count(), 0, view)
  }
  t.same(page.complaints, [])
})

test('a page of another site cannot change a log level', async (t) => {
  const app = await managed(t, ALL, { listen: true })
  const page = await open(t, (await otherSite(t)).url)
  // An empty POST needs no preflight, and would clear the level.
  await app.inject({
    method: 'POST',
    url: '/actuator/loggers/web',
    payload: { configuredLevel: 'WARN' },
  })
  await page.evaluate(async (url) => {
    const json = {
      headers: { 'content-type': 'application/json' },
      body: '{"configuredLevel":"OFF"}',
    }
    await fetch(url, { method: 'POST', mode: 'no-cors' }).catch(() => {})
    await fetch(url, { method: 'POST', ...json }).catch(() => {})
  }, `${app.url}/actuator/loggers/web`)
  t.equal((await read(app, 'loggers/web')).configuredLevel, 'WARN')
  t.match(await read(app, 'metrics/http.server.requests?tag=status:403'), {
    measurements: [{ value: 1 }],
  })
})

test('it works under a context path, with security headers and compression', async (t) => {
  const properties = {
    'server.context-path': '/shop',
    'server.compression.enabled': true,
    'leaven.web.security-headers.enabled': true,
  }
  const { app, page, url } = await consoleOf(t, ALL, { properties }, 'loggers')
  t.equal(url, `${app.url}/shop/actuator/console`)
  await page.getByLabel('Level of web').selectOption('TRACE')
  await page.getByText('web logs at TRACE.').waitFor()
})

test('it says what to expose, when it is exposed alone', async (t) => {
  const { page } = await consoleOf(t, { [EXPOSE]: 'console' }, {}, 'configuration')
  t.match(await page.locator('.empty').innerText(), `add env to management.${EXPOSE}`)
})

test('with security it asks for a token, on a server and a path of its own too', async (t) => {
  const { page } = await consoleOf(
    t,
    {
      ...ALL,
      'server.port': 0,
      'endpoints.web.roles': 'ops',
      'endpoints.web.path-mapping.console': 'ui/home',
    },
    { packages: ['jose'], properties: { 'leaven.security.jwt.secret': SECRET } },
    'loggers',
  )
  const signIn = async (roles) => {
    await page.getByLabel('Access token').fill(await sign({ roles }))
    await page.keyboard.press('Enter')
  }
  await signIn([])
  t.match(await page.getByRole('alert').innerText(), 'lacks the role')
  await signIn(['ops'])
  t.equal(await page.getByLabel('Level of ROOT').inputValue(), 'INFO')
  await page.getByRole('button', { name: 'Forget token' }).click()
  await page.getByLabel('Access token').waitFor()
})

test('it says so when the application has gone', async (t) => {
  const { app, page } = await consoleOf(t, ALL, {}, 'routes')
  await page.getByRole('searchbox').waitFor()
  await app.close()
  await page.getByRole('button', { name: 'Refresh' }).click()
  t.match(await page.getByText('did not answer').innerText(), 'The application did not answer')
})
