import { SignJWT } from 'jose'
import { controller } from 'leaven/web'
import { appFor, failureOf } from '../support/app.js'

export const SECRET = 'a secret that has more than thirty-two bytes'

const who = ({ principal }) => ({ subject: principal?.subject ?? null, roles: principal?.roles })

export const doors = controller({
  name: 'doors',
  routes: (route) => ({
    unmarked: route.get('/private', who),
    open: route.get('/public', { auth: 'public' }, who),
    optional: route.get('/optional', { auth: 'optional' }, who),
    staff: route.get('/staff', { auth: { roles: ['admin', 'editor'] } }, who),
  }),
})

/** The options of an application with the doors above, and these keys under `leaven.security`. */
function optionsFor(security, { properties, ...options }) {
  const keys = Object.entries(security).map(([key, value]) => [`leaven.security.${key}`, value])
  return {
    packages: ['jose'],
    components: [doors],
    ...options,
    properties: { ...Object.fromEntries(keys), ...properties },
  }
}

export const secured = (t, security = { 'jwt.secret': SECRET }, options = {}) =>
  appFor(t, optionsFor(security, options))

export const refused = (t, security = { 'jwt.secret': SECRET }, options = {}) =>
  failureOf(t, optionsFor(security, options))

export const now = () => Math.floor(Date.now() / 1000)

/** A token as another program would make it. */
export function sign(claims = {}, key = SECRET, header = { alg: 'HS256' }) {
  return new SignJWT({ sub: 'ada', exp: now() + 3600, ...claims })
    .setProtectedHeader(header)
    .sign(typeof key === 'string' ? Buffer.from(key) : key)
}

export async function call(app, url, token, scheme = 'Bearer') {
  const headers = token === undefined ? {} : { authorization: `${scheme} ${await token}` }
  return app.inject({ url, headers })
}

export const statusOf = async (...request) => (await call(...request)).statusCode

export const warningsOf = (app) =>
  app.logs.flatMap(({ level, msg }) => (level === 40 ? msg : [])).join('\n')
