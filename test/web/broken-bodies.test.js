import { once } from 'node:events'
import { Type } from 'leaven'
import { Upload } from 'leaven/web'
import t from 'tap'
import { eventually } from '../support/processes.js'
import { gate, rawClient, serve } from './serve.js'
import { FORM_TYPE, HTTP2, http2Session } from './wire.js'

const FORM = 'application/x-www-form-urlencoded'
const body = Type.Partial(Type.Object({ file: Upload() }))

/** Each begins a body of no declared length, and gives the way to leave. */
async function overHttp1(t, url, type, text) {
  const head = `POST / HTTP/1.1\r\nHost: shop\r\nContent-Type: ${type}\r\nTransfer-Encoding: chunked`
  const { socket } = await rawClient(t, url, `${head}\r\n\r\n100\r\n${text}`)
  return () => socket.destroy()
}
function overHttp2(t, url, type, text) {
  const session = http2Session(t, url)
  const stream = session.request({ ':method': 'POST', ':path': '/', 'content-type': type })
  stream.on('error', () => {}).write(text)
  return () => session.destroy()
}

/** What becomes of a request whose client leaves while its body is read, or during a hook before. */
async function outcomeOf(t, client, options, type, text, isEarly) {
  const arrived = gate()
  const seen = []
  const hooks = {
    async onRequest(_, reply) {
      setImmediate(() => arrived.open())
      if (isEarly) await once(reply.raw, 'close')
    },
    onError: async (_, __, error) => void seen.push(error.statusCode),
  }
  const { url } = await serve(
    t,
    (route) => ({ add: route.post('/', { ...options, ...hooks }, () => seen.push('handled')) }),
    {
      listen: true,
      properties: { 'leaven.multipart.enabled': true, ...(client === overHttp2 && HTTP2) },
    },
  )
  const leave = await client(t, url, type, text)
  await arrived.opened
  leave()
  return eventually(() => seen[0])
}

for (const client of [overHttp1, overHttp2]) {
  t.test(`${client.name}, a body that breaks off does not pass for a whole one`, async (t) => {
    for (const [options, type, text, isEarly] of [
      [{}, FORM, 'amount=10'],
      [{}, 'application/json', '10'],
      [{ rawBody: true }, 'text/plain', 'half'],
      [{ rawBody: true }, 'text/plain', 'half', true],
      [{ rawBody: true }, FORM_TYPE, '--b', true],
      [{ body }, FORM_TYPE, ''],
      [{ body }, FORM_TYPE, '--b', true],
      // A handler that streams the form would wait for it for ever, and hold up shutdown.
      [{}, FORM_TYPE, '--b', true],
    ]) {
      t.equal(await outcomeOf(t, client, options, type, text, isEarly), 400, type)
    }
  })
}
