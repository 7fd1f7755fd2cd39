import { bean, ServerOptions, starter } from 'leaven'
import { faults, serve } from './serve.js'

/** Serves a body schema. The result sends a value, and gives what the handler got, or the faults. */
export async function receiver(t, body, { method = 'POST', shared = [], ajv } = {}) {
  const plugin = (fastify) => shared.forEach((schema) => fastify.addSchema(schema))
  const app = await serve(
    t,
    (route) => ({ echo: route[method.toLowerCase()]('/', { body }, ({ body }) => ({ body })) }),
    {
      starters: [starter({ name: 'shared', plugin })],
      components: ajv ? [bean({ provides: ServerOptions, create: () => ({ ajv }) })] : [],
    },
  )
  return async (value, payload = JSON.stringify(value)) => {
    const headers = { 'content-type': 'application/json' }
    const response = await app.inject({ method, url: '/', headers, payload })
    if (response.statusCode === 200) return response.json().body
    return response.json().errors ? faults(response).join('; ') : response.statusCode
  }
}

/** Each good value must reach the handler as it is, and each bad one must be refused. */
export async function judges(t, body, good, bad, options) {
  const send = await receiver(t, body, options)
  for (const value of good) t.strictSame(await send(value), value, nameOf(value))
  for (const value of bad) t.match(await send(value), /^body /, nameOf(value))
}

const nameOf = (value) => JSON.stringify(value).slice(0, 80)
