import { bean } from 'leaven'
import { Guard } from 'leaven/web'
import t from 'tap'
import { application, leaven } from '../cli/command.js'
import { SECRET } from '../security/secured.js'
import { ALL, endpoint, EXPOSE, managed, messagesOf, optionsFor, refused } from './managed.js'

const security = { packages: ['jose'], properties: { 'leaven.security.jwt.secret': SECRET } }
const warningsFor = async (t, management, options) =>
  messagesOf(await managed(t, management, options), 40)
const only = (pattern) => ({ length: 1, 0: pattern })

t.test('endpoints that any token opens are warned about', async (t) => {
  const ownGuard = { components: [bean({ provides: Guard, create: () => ({ protect() {} }) })] }
  const queue = { ...security, components: [endpoint({ id: 'queue', read: () => 1 })] }
  for (const [management, options, named] of [
    [{ [EXPOSE]: 'health,env' }, security, 'env'],
    [{ [EXPOSE]: 'env', 'server.port': 0 }, security, 'env if management.server.port'],
    [{ [EXPOSE]: 'env' }, ownGuard, 'env'],
    [{ [EXPOSE]: 'queue' }, queue, 'queue'],
    [ALL, security, 'info, conditions'],
  ]) {
    const expected = new RegExp(`actuator's ${named}.*management.endpoints.web.roles`)
    t.match(await warningsFor(t, management, options), only(expected))
  }
})

t.test('they are not if there are roles, no security, or nothing but health', async (t) => {
  for (const management of [
    {},
    { ...ALL, 'endpoints.web.roles': 'ops' },
    { ...ALL, 'server.port': -1 },
    { ...ALL, development: true },
    { [EXPOSE]: 'health,env', 'endpoints.web.exposure.exclude': 'env' },
    { ...ALL, 'endpoints.access.default': 'none', 'endpoint.health.access': 'read-only' },
  ]) {
    t.same(await warningsFor(t, management, security), [], JSON.stringify(management))
  }
  t.same(await warningsFor(t, ALL), [])
})

t.test('a setting that has no effect is warned about', async (t) => {
  for (const [management, expected] of [
    [{ 'endpoint.logers.access': 'none' }, /management.endpoint names 'logers'.*loggers/],
    [{ 'endpoints.web.path-mapping.helth': 'up' }, /path-mapping names 'helth'/],
    [{ 'health.disk.enabled': false }, /management.health names 'disk'.*diskSpace/],
    [{ 'endpoint.health.status.http-mapping.fatal': 500 }, /http-mapping names 'fatal'/],
    [{ 'server.base-path': '/ops' }, /server.base-path has no effect/],
    [{ 'endpoints.web.base-path': '/ops?x' }, /not a plain path/],
    [{ 'endpoints.web.allowed-hosts': 'shop.test:8080' }, /holds 'shop.test:8080'.*name alone/],
    [{ 'endpoint.env': { roles: 'ops', 'show-values': 'always' } }, /env.roles has no effect/],
    [{ 'endpoint.health.group.all.roles': 'ops' }, /group.all.roles has no effect/],
    [{ 'endpoint.health.show-details': 'when-authorized' }, /shows nothing.*security starter/],
    [
      { 'endpoint.health.probes': { enabled: false, 'add-additional-paths': true } },
      /add-additional-paths has no effect/,
    ],
  ]) {
    t.match(await warningsFor(t, management), only(expected))
  }
})

t.test('settings that have an effect, or that belong to another profile, are not', async (t) => {
  const management = {
    'endpoint.health': { roles: 'ops', 'group.all.show-details': 'when-authorized' },
    'endpoint.env.show-values': 'always',
    'health.diskspace.threshold': '1MB',
    'health.defaults.enabled': true,
    'health.redis.enabled': false,
  }
  const env = {
    MANAGEMENT_ENDPOINT_HEALTH_PROBES_ENABLED: 'true',
    MANAGEMENT_ENDPOINT_CONFIGPROPS_SHOW_VALUES: 'always',
    MANAGEMENT_HEALTH_DISK_SPACE_ENABLED: 'true',
  }
  t.same(await warningsFor(t, management, { ...security, env }), [])
})

t.test('a shutdown delay that outlasts its phase is warned about', async (t) => {
  const management = { 'endpoint.health.probes.shutdown-delay': '50ms' }
  const properties = { 'leaven.lifecycle.timeout-per-shutdown-phase': '50ms' }
  const app = await managed(t, management, { properties, keepOpen: true })
  t.match(messagesOf(app, 40), only(/shutdown-delay \(50 ms\) is not below leaven.lifecycle/))
  await app.close().catch(() => {})
})

async function doctor(t, management, { properties, packages } = {}) {
  const all = Object.entries(optionsFor(management, { properties }).properties)
  const args = all.map(([key, value]) => `--${key}=${value}`)
  const { code, stdout } = await leaven(t, application(t, {}, packages), [
    'doctor',
    '--json',
    ...args,
  ])
  return { code, ...JSON.parse(stdout) }
}

t.test('leaven doctor reports the faults of start-up, in the same words', async (t) => {
  const cases = Object.entries({
    'security starter is off': { 'endpoints.web.roles': 'ops' },
    'not a plain path': { 'endpoints.web.base-path': '/ops/*' },
    "has the path of 'health'": { ...ALL, 'endpoints.web.path-mapping.info': 'health' },
    "share the application's server": { 'server.address': '127.0.0.2' },
    "names 'bd'": { 'endpoint.health.group.readiness.include': 'bd' },
    'both have the additional path /livez': {
      'endpoint.health.probes.add-additional-paths': true,
      'endpoint.health.group.all.additional-path': 'management:livez',
    },
  })
  const properties = { 'server.address': '127.0.0.1' }
  await Promise.all(
    cases.map(async ([words, management]) => {
      const { code, message, action } = await refused(t, management, { properties })
      const diagnosis = await doctor(t, management, { properties })
      t.match(message, words)
      t.same([diagnosis.code, diagnosis.faults], [1, [{ code, message, action }]])
    }),
  )
})

t.test('leaven doctor gives the warnings of start-up', async (t) => {
  const management = { [EXPOSE]: 'env', 'server.base-path': '/ops' }
  const warnings = await warningsFor(t, management, security)
  t.equal(warnings.length, 2)
  t.has(await doctor(t, management, security), { code: 0, warnings })
})
