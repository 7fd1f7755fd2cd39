import { onProperty, properties, Secret, starter, Type } from 'leaven'
import t from 'tap'
import { ALL, EXPOSE, managed, read, statusOf } from './managed.js'

const SHOWN = {
  ...ALL,
  'endpoint.env.show-values': 'always',
  'endpoint.configprops.show-values': 'always',
}

const text = () => Type.Optional(Type.String())
const ShopProperties = properties('shop', {
  name: text(),
  pageSize: Type.Integer({ default: 20 }),
  tags: Type.Array(Type.String(), { default: [] }),
  licence: Type.Optional(Secret()),
  link: text(),
  banner: text(),
  options: text(),
  headers: Type.Record(Type.String(), Type.String(), { default: {} }),
})
const shop = {
  starters: [starter({ name: 'shop', properties: [ShopProperties] })],
  files: { 'application.yml': 'shop:\n  name: Crumbs\n  tags: [rye, spelt]\n' },
  env: { SHOP_NAME: 'Crust' },
}

t.test('env lists the sources, strongest first, and each value with its origin', async (t) => {
  const app = await managed(t, SHOWN, shop)
  const { activeProfiles, propertySources } = await read(app, 'env')
  t.same(activeProfiles, ['test'])
  const sources = Object.fromEntries(propertySources.map((it) => [it.name, it.properties]))
  t.same(Object.keys(sources).slice(-2), ['systemEnvironment', 'application.yml'])
  t.same(sources['application.yml']['shop.name'], {
    value: 'Crumbs',
    origin: 'application.yml:2:9',
  })

  const one = await read(app, 'env/shop.name')
  t.same(one.property, { source: 'systemEnvironment', value: 'Crust' })
  t.same(
    one.propertySources.flatMap(({ property }) => property ?? []),
    [
      { value: 'Crust', origin: 'environment variable SHOP_NAME' },
      { value: 'Crumbs', origin: 'application.yml:2:9' },
    ],
  )
  t.equal(await statusOf(app, 'env/shop.nothing'), 404)
})

t.test('configprops has the bound values of each group, and their origins', async (t) => {
  const app = await managed(t, SHOWN, shop)
  const { beans } = (await read(app, 'configprops/shop')).contexts.shop
  t.same(Object.keys(beans), ['shop'])
  t.strictSame(beans.shop.properties, {
    name: 'Crust',
    pageSize: 20,
    tags: ['rye', 'spelt'],
    headers: {},
  })
  t.has(beans.shop.inputs, {
    name: { value: 'Crust', origin: 'environment variable SHOP_NAME' },
    pageSize: { value: 20, origin: 'default' },
  })
  t.equal(await statusOf(app, 'configprops/nothing'), 404)
})

/** Everything that the actuator serves about the configuration, as one text. */
async function everything(app, ...keys) {
  const paths = ['env', 'configprops', 'conditions', 'beans', 'info', 'console/snapshot']
  const pages = await Promise.all(
    [...paths, ...keys.map((key) => `env/${key}`)].map((it) => read(app, it)),
  )
  return JSON.stringify(pages)
}

t.test('no value is shown by default, not even in the reason for a condition', async (t) => {
  const starters = [
    starter({ name: 'shop', when: [onProperty('shop.name')], properties: [ShopProperties] }),
  ]
  const app = await managed(t, ALL, { ...shop, starters })
  const served = await everything(app, 'shop.name')
  t.notMatch(served, /Crust|Crumbs|spelt/)
  t.match(served, "property 'shop.name' is set (environment variable SHOP_NAME)")
  t.match((await read(app, 'env/shop.name')).property, { value: '******' })
})

const file = (yaml) => ({ files: { 'application.yml': `shop:\n  ${yaml}` } })

for (const [place, options] of Object.entries({
  'under a name that sounds secret': file('headers: { api-token: hunter2 }'),
  'that only its schema calls one': { env: { SHOP_LICENCE: 'hunter2' } },
  'that another source overrode': { ...file('licence: hunter2'), env: { SHOP_LICENCE: 'other' } },
  'in a variable that nothing reads': { env: { AWS_SECRET_ACCESS_KEY: 'hunter2' } },
  'inside a URL': file('link: mysql://app:hunter2@db/shop'),
  'inside a URL without a user': file('link: redis://:hunter2@cache'),
  'in the query of a URL': file('link: jdbc:mysql://db/shop?user=app&password=hunter2'),
  'in a value that is JSON': file(`options: '{"user": "app", "password": "hunter2"}'`),
  'in the inline JSON': { env: { LEAVEN_APPLICATION_JSON: '{"shop":{"licence":"hunter2"}}' } },
  "in Spring's inline JSON": { env: { SPRING_APPLICATION_JSON: '{"shop":{"licence":"hunter2"}}' } },
  'in inline JSON that is an argument': {
    args: ['--leaven.application.json={"shop":{"licence":"hunter2"}}'],
  },
  'in an argument': { args: ['--shop.licence=hunter2'] },
  'in a variable that holds arguments': {
    env: { START_OPTIONS: '--verbose --db.password=hunter2' },
  },
  'in a value that is built from it': {
    ...file('banner: Use ${shop.licence}'),
    env: { SHOP_LICENCE: 'hunter2' },
  },
  'in the variable that it is built from': {
    ...file('licence: ${CODE}'),
    env: { CODE: 'hunter2' },
  },
  'in the variable that fills a URL': {
    ...file('link: mysql://app:${CODE}@db'),
    env: { CODE: 'hunter2' },
  },
  "in a placeholder's default": file('licence: ${CODE:hunter2}'),
})) {
  t.test(`with show-values, a secret ${place} stays masked`, async (t) => {
    const starters = [
      starter({ name: 'shop', properties: [ShopProperties] }),
      starter({ name: 'licensed', when: [onProperty('shop.licence')] }),
    ]
    const app = await managed(t, SHOWN, {
      ...options,
      starters,
      properties: { 'shop.name': 'Crust' },
    })
    const served = await everything(app, 'shop.licence', 'shop.link', 'CODE')
    t.notOk(served.includes('hunter2'), /.{0,200}hunter2/.exec(served)?.[0])
    t.match(served, 'Crust')
  })
}

t.test('exposing the console exposes nothing else', async (t) => {
  const snapshot = await read(await managed(t, { [EXPOSE]: 'console' }, shop), 'console/snapshot')
  t.same(Object.keys(snapshot), ['name', 'profiles', 'uptimeMs', 'links'])
})
