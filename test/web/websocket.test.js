import { once } from 'node:events'
import websocket from '@fastify/websocket'
import { bean, starter, Type } from 'leaven'
import { Tokens } from 'leaven/security'
import { HttpError, Interceptor } from 'leaven/web'
import t from 'tap'
import { WebSocket } from 'ws'
import { gate, serve, warnings } from './serve.js'

const sockets = starter({
  name: 'sockets',
  plugin: (fastify) => void fastify.register(websocket),
})

const echo = (socket, { params }) => {
  socket.on('message', (text) => socket.send(`${JSON.stringify(params.room)} ${text}`))
}

const chat = (t, options, more) =>
  serve(t, (route) => ({ chat: route.get('/:room', { websocket: true, ...options }, echo) }), {
    listen: true,
    starters: [sockets],
    ...more,
  })

/** The answer to one message, or why the socket did not open. */
async function ask({ url }, path, options) {
  const socket = new WebSocket(url.replace('http', 'ws') + path, options)
  try {
    await once(socket, 'open')
  } catch (error) {
    return error.message
  }
  socket.send('hello')
  const [answer] = await once(socket, 'message')
  socket.close()
  return String(answer)
}

t.test('the handler gets the socket, and the request once it is checked', async (t) => {
  const params = Type.Object({ room: Type.Integer() })
  const properties = { 'server.context-path': '/api', 'server.compression.enabled': true }
  const app = await chat(t, { params }, { properties })
  t.equal(await ask(app, '/api/7'), '7 hello')
  t.match(await ask(app, '/api/x'), '400')
  t.equal((await fetch(`${app.url}/api/7`)).status, 404)
  t.same(warnings(app), [])
})

t.test('a hook can refuse another origin', async (t) => {
  const onRequest = async ({ headers: { origin } }) => {
    if (origin !== undefined && origin !== 'https://shop.example') throw new HttpError(403)
  }
  const app = await chat(t, { onRequest })
  t.equal(await ask(app, '/a', { origin: 'https://shop.example' }), '"a" hello')
  t.match(await ask(app, '/a', { origin: 'https://other.example' }), '403')
})

t.test('the guard and interceptors cover it', async (t) => {
  const { opened, open } = gate()
  const after = (_, __, { error }) => error ?? open('closed')
  const app = await chat(
    t,
    {},
    {
      packages: ['jose'],
      properties: { 'leaven.security.jwt.random-secret': true },
      components: [bean({ provides: Interceptor, create: () => ({ after }) })],
    },
  )
  t.match(await ask(app, '/a'), '401')
  const token = await (await app.get(Tokens)).issue({ subject: 'ada' })
  t.equal(await ask(app, '/a', { headers: { authorization: `Bearer ${token}` } }), '"a" hello')
  t.equal(await opened, 'closed')
})

t.test('wsHandler takes the sockets of a route that serves HTTP too', async (t) => {
  const routes = (route) => ({ both: route.get('/:room', { wsHandler: echo }, () => 'page') })
  const app = await serve(t, routes, { listen: true, starters: [sockets] })
  t.equal(await ask(app, '/a'), '"a" hello')
  t.equal(await (await fetch(`${app.url}/a`)).text(), 'page')
})

t.test('shutdown closes an open socket properly', async (t) => {
  const app = await chat(t)
  const socket = new WebSocket(`${app.url.replace('http', 'ws')}/a`)
  await once(socket, 'open')
  const [[code]] = await Promise.all([once(socket, 'close'), app.close()])
  t.equal(code, 1005)
})
