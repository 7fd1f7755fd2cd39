import { bean } from 'leaven'
import { Guard } from 'leaven/web'
import t from 'tap'
import { SECRET } from '../security/secured.js'
import { appFor } from '../support/app.js'
import { BOTH, documented, none } from './documented.js'

const routes = (route) => ({
  unmarked: route.get('/unmarked', none),
  open: route.get('/open', { auth: 'public' }, none),
  listed: route.get('/listed/:id', none),
  optional: route.get('/optional', { auth: 'optional' }, none),
  staff: route.get('/staff', { auth: { roles: ['admin', 'editor'] } }, none),
})
const secured = (more) => ({
  properties: {
    'leaven.security': { 'jwt.secret': SECRET, 'public-paths': '/v3/api-docs,/listed/*', ...more },
  },
})
const marks = (paths) =>
  Object.fromEntries(
    Object.entries(paths).map(([path, { get }]) => [
      path,
      [get.security, Object.keys(get.responses).filter((status) => /40[13]/.test(status))],
    ]),
  )

t.test('each operation is marked with what the guard asks of it', async (t) => {
  const { document, paths } = await documented(t, routes, secured())
  t.same(document.components.securitySchemes, { token: { type: 'http', scheme: 'bearer' } })
  t.strictSame(marks(paths), {
    '/unmarked': [[{ token: [] }], ['401']],
    '/open': [[], []],
    '/listed/{id}': [[], []],
    '/optional': [[{}, { token: [] }], ['401']],
    '/staff': [
      [{ token: ['admin'] }, { token: ['editor'] }],
      ['401', '403'],
    ],
  })
})

t.test('another scheme than Bearer is a header to fill in', async (t) => {
  const { document } = await documented(t, routes, secured({ scheme: 'Token' }))
  t.match(document.components.securitySchemes.token, {
    type: 'apiKey',
    in: 'header',
    name: 'Authorization',
    description: '`Token`',
  })
})

t.test("with a guard that tells nothing, the routes' own options count", async (t) => {
  const components = [bean({ provides: Guard, create: () => ({ protect() {} }) })]
  const { paths } = await documented(t, routes, { components })
  t.strictSame(paths['/open'].get.security, [])
  t.strictSame(paths['/listed/{id}'].get.security, [{ token: [] }])
})

t.test('without a guard nothing is marked', async (t) => {
  const { document, paths } = await documented(t, (route) => ({ list: route.get('/', none) }))
  t.equal(document.components.securitySchemes, undefined)
  t.strictSame(marks(paths), { '/': [undefined, []] })
})

t.test('the document and the UI need a token, until they are public paths', async (t) => {
  const urls = ['/v3/api-docs', '/swagger-ui', '/swagger-ui/json', '/swagger-ui/static/index.css']
  for (const [open, status] of [
    ['/listed', 401],
    ['/v3/api-docs,/swagger-ui/**', 200],
  ]) {
    const app = await appFor(t, {
      packages: [...BOTH, 'jose'],
      ...secured({ 'public-paths': open }),
    })
    for (const url of urls) t.equal((await app.inject(url)).statusCode, status, url)
  }
})
