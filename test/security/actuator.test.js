import t from 'tap'
import { SECRET, secured, sign, statusOf } from './secured.js'

const properties = { 'management.endpoints.web.exposure.include': 'health,info,env' }

t.test('the actuator needs a token, except for health', async (t) => {
  const app = await secured(t, undefined, { properties })
  for (const url of ['/actuator', '/actuator/info', '/actuator/env', '/actuator/env/a']) {
    t.equal(await statusOf(app, url), 401, url)
  }
  t.equal(await statusOf(app, '/actuator/env', sign()), 200)
  t.equal(await statusOf(app, '/actuator/health'), 200)
  t.equal(await statusOf(app, '/actuator/health', 'nonsense'), 200)
})

t.test('a public path opens one endpoint', async (t) => {
  const security = { 'jwt.secret': SECRET, 'public-paths': '/actuator/info' }
  const app = await secured(t, security, { properties })
  t.equal(await statusOf(app, '/actuator/info'), 200)
  t.equal(await statusOf(app, '/actuator/env'), 401)
})
