import { bean, HealthIndicator } from 'leaven'
import { Endpoint } from 'leaven/actuator'
import { controller } from 'leaven/web'
import { appFor, failureOf } from '../support/app.js'

export const EXPOSE = 'endpoints.web.exposure.include'
export const ALL = { [EXPOSE]: '*' }

/** The options of an application named `shop`, with these keys under `management`. */
export function optionsFor(management = {}, { properties, ...options } = {}) {
  const keys = Object.entries(management).map(([key, value]) => [`management.${key}`, value])
  return {
    ...options,
    properties: {
      'leaven.application.name': 'shop',
      // A busy machine must not look like a hung indicator.
      'management.endpoint.health.timeout': '1m',
      ...Object.fromEntries(keys),
      ...properties,
    },
  }
}

export const managed = (t, management, options) => appFor(t, optionsFor(management, options))

export const refused = (t, management, options) => failureOf(t, optionsFor(management, options))

export const read = async (app, path) => (await app.inject(`/actuator/${path}`)).json()

export const statusOf = async (app, path) => (await app.inject(`/actuator/${path}`)).statusCode

export const post = (app, path, payload, headers) =>
  app.inject({ method: 'POST', url: `/actuator/${path}`, payload, headers })

export const indicator = (name, check) =>
  bean({ provides: HealthIndicator, create: () => ({ name, check }) })

export const endpoint = (definition) => bean({ provides: Endpoint, create: () => definition })

export const messagesOf = (app, level) =>
  app.logs.flatMap((line) => (line.level === level ? line.msg : []))

/** A promise that the test settles, by calling `open`. */
export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { open, opened }
}

export const orders = controller({
  name: 'orders',
  path: '/orders',
  routes: (route) => ({
    find: route.get('/:id', { log: 'Finds an order' }, ({ params }) => ({ id: params.id })),
    cancel: route.delete('/:id', () => {
      throw new Error('Too late')
    }),
  }),
})
