import { once } from 'node:events'
import { connect } from 'node:net'
import { controller } from 'leaven/web'
import { appFor } from '../support/app.js'

/** The options of an application with one controller, `shop`, that has these routes. */
export function shop(routes, { inject, components = [], ...options } = {}) {
  return { components: [controller({ name: 'shop', inject, routes }), ...components], ...options }
}

export const serve = (t, routes, options) => appFor(t, shop(routes, options))

export const hello = (route) => ({ hello: route.get('/hello', () => 'Hello') })

export const post = (app, payload, type = 'application/json', url = '/') =>
  app.inject({ method: 'POST', url, headers: { 'content-type': type }, payload })

/** The field errors of a response, such as `body age: must be integer`. */
export const faults = (response) =>
  response.json().errors.map((error) => `${error.in} ${error.field}: ${error.message}`)

/** A connection to the application, for what no HTTP client would send. */
export async function rawClient(t, url, text = '') {
  const socket = connect(new URL(url).port, '127.0.0.1').on('error', () => {})
  t.teardown(() => socket.destroy())
  let received = ''
  socket.setEncoding('latin1').on('data', (chunk) => (received += chunk))
  const closed = new Promise((resolve) => socket.on('close', () => resolve(received)))
  await once(socket, 'connect')
  socket.write(text)
  return { socket, closed, received: () => received }
}

/** A promise that the test resolves, by calling `open`. */
export function gate() {
  let open
  const opened = new Promise((resolve) => (open = resolve))
  return { opened, open }
}

/** The texts of an application's warnings. */
export const warnings = ({ logs }) => logs.filter(({ level }) => level === 40).map(({ msg }) => msg)
