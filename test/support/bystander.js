import { once } from 'node:events'
import { createServer } from 'node:net'

/** A server that must be left in peace. It counts who connects. */
export async function bystander(t) {
  const state = { connections: 0 }
  const server = createServer((socket) => (state.connections++, socket.destroy()))
  await once(server.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => server.close())
  return Object.assign(state, { port: server.address().port })
}
