import { existsSync } from 'node:fs'
import { bean, Logger, onPackage, optional, starter, token } from 'leaven'
import { replace, testStarter } from 'leaven/testing'
import { controller } from 'leaven/web'
import t from 'tap'
import { appFor, failureOf } from '../support/app.js'

const Clock = token('clock')
const time = controller({
  name: 'time',
  inject: { clock: Clock, log: Logger },
  routes: (route, { clock, log }) => ({
    now: route.get('/now', () => (log.info(`Told ${clock()}`), clock())),
  }),
})

t.test('the real environment and .env stay out, and the profile is test', async (t) => {
  process.env.SHOP_OWNER = 'real'
  t.teardown(() => delete process.env.SHOP_OWNER)
  const files = { '.env': 'SHOP_CITY=real', 'application-test.yml': 'shop.name: rehearsal' }
  const { config } = await appFor(t, { files, env: { SHOP_FLOOR: '2' } })
  const values = ['owner', 'city', 'name', 'floor'].map((key) => config.get(`shop.${key}`))
  t.strictSame(values, [undefined, undefined, 'rehearsal', '2'])
  t.strictSame(config.profiles, ['test'])
})

t.test('a replaced bean is never created', async (t) => {
  const real = bean({ provides: Clock, primary: true, create: () => t.fail('created') })
  const app = await appFor(t, { components: [time, real], replace: [replace(Clock, () => 'noon')] })
  t.equal((await app.inject('/now')).body, 'noon')
})

t.test('a replacement for a copy of the key is refused before any bean exists', async (t) => {
  const real = bean({ provides: Clock, create: () => t.fail('created') })
  const options = { components: [time, real], replace: [replace(token('clock'), () => 'noon')] }
  t.match(await failureOf(t, options), { code: 'LEAVEN_DEFINITION_INVALID', action: 'Vitest' })
})

t.test('many run at once, each with its own beans, logs and port', async (t) => {
  const files = { 'application.yml': 'server.port: 8080\nmanagement.server.port: 8081' }
  const hours = ['one', 'two', 'three', 'four', 'five']
  const options = { files, components: [time], listen: true }
  const apps = await Promise.all(
    hours.map((hour) => appFor(t, { ...options, replace: [replace(Clock, () => hour)] })),
  )
  const answers = await Promise.all(apps.map(async ({ url }) => (await fetch(`${url}/now`)).text()))
  t.strictSame(answers, hours)
  t.strictSame(
    apps.map(({ logs }) => logs.filter(({ name }) => name === 'time').map(({ msg }) => msg)),
    hours.map((hour) => [`Told ${hour}`]),
  )
})

const sms = starter({
  name: 'sms',
  when: [onPackage('twilio')],
  beans: [bean({ provides: Clock, create: () => () => 'noon' })],
})

t.test('testStarter tries one starter against the given packages', async (t) => {
  const [off, on] = await Promise.all([
    testStarter(sms),
    testStarter(sms, { packages: ['twilio'] }),
  ])
  t.teardown(() => Promise.all([off.close(), on.close()]))
  t.equal(await off.get(optional(Clock)), undefined)
  t.match(off.report.negativeMatches.sms.notMatched, [{ message: 'twilio' }])
  t.equal((await on.get(Clock))(), 'noon')
})

t.test('testStarter leaves no folder behind', async (t) => {
  const app = await testStarter(sms)
  t.ok(existsSync(app.config.root))
  await app.close()
  t.notOk(existsSync(app.config.root))
})
