import { once } from 'node:events'
import { connect } from 'node:http2'
import { fastify } from 'fastify'
import { leavenPlugin, starter } from 'leaven'
import { folder } from '../support/folders.js'
import { shop } from './serve.js'

/** The options of an application that has this Fastify plugin too. */
export const withPlugin = (plugin) => ({ starters: [starter({ name: 'other', plugin })] })

export const HTTP2 = { 'server.http2.enabled': true }

export function http2Session(t, url) {
  const session = connect(url).on('error', () => {})
  t.teardown(() => session.destroy())
  return session
}

/** Sends one request over a session of its own, and gives the answer once the stream has closed. */
export async function overHttp2(t, url, headers, body) {
  const session = http2Session(t, url)
  const stream = session.request(headers)
  let text = ''
  stream.setEncoding('utf8').on('data', (chunk) => (text += chunk))
  if (body !== undefined) stream.end(body)
  const [[answer]] = await Promise.all([once(stream, 'response'), once(stream, 'close')])
  session.close()
  return { status: answer[':status'], headers: answer, text }
}

/** A listening Fastify application that has these routes through `leavenPlugin`, after `prepare`. */
export async function hosted(t, routes, { prepare, ...options } = {}) {
  const host = fastify({ forceCloseConnections: true })
  t.teardown(() => host.close())
  prepare?.(host)
  const logs = []
  const logDestination = { write: (line) => logs.push(JSON.parse(line)) }
  const all = { root: folder(t), env: {}, logDestination, ...options }
  await host.register(leavenPlugin, shop(routes, all))
  const url = await host.listen({ port: 0, host: '127.0.0.1' })
  return { url, logs, inject: (request) => host.inject(request) }
}

export const FORM_TYPE = 'multipart/form-data; boundary=b'

/** A multipart body of `[the rest of the Content-Disposition and further headers, content]`. */
export const multipart = (...parts) =>
  parts
    .map(([head, text]) => `--b\r\nContent-Disposition: form-data; ${head}\r\n\r\n${text}\r\n`)
    .join('') + '--b--\r\n'
