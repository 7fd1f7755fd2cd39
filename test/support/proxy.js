import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/**
 * A TCP proxy in front of a loopback port, for injecting faults. `mode` decides what happens:
 * `open` forwards, `refuse` drops new connections, and `silent` swallows everything, which
 * `swallowed` counts in bytes.
 */
export async function faultProxy(t, targetPort) {
  const sockets = new Set()
  const proxy = {
    mode: 'open',
    port: 0,
    swallowed: 0,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  }
  const forward = (from, to) => {
    sockets.add(from)
    from.on('data', (data) =>
      proxy.mode === 'silent' ? (proxy.swallowed += data.length) : to.write(data),
    )
    from.on('error', () => to.destroy())
    from.on('close', () => (sockets.delete(from), to.end()))
  }
  const server = createServer({ noDelay: true }, (client) => {
    if (proxy.mode === 'refuse') return void client.resetAndDestroy()
    const upstream = connect({ port: targetPort, host: '127.0.0.1', noDelay: true })
    forward(client, upstream)
    forward(upstream, client)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  proxy.port = server.address().port
  t.teardown(() => (proxy.cut(), server.close()))
  return proxy
}
