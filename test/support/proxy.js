import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/**
 * A TCP proxy in front of a loopback port, for injecting faults. `mode` decides what happens:
 * `open` forwards, `refuse` drops new connections, `silent` swallows everything, which `swallowed`
 * counts in bytes, and `deaf` swallows only the answers. New connections go to `route()`, and
 * `sent` has what clients wrote while it was a string.
 */
export async function faultProxy(t, targetPort) {
  const sockets = new Set()
  const proxy = {
    mode: 'open',
    port: 0,
    swallowed: 0,
    sent: undefined,
    route: () => targetPort,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  }
  const forward = (from, to, isAnswer) => {
    sockets.add(from)
    from.on('data', (data) => {
      if (!isAnswer && proxy.sent !== undefined) proxy.sent += data.toString('latin1')
      const isLost = proxy.mode === 'silent' || (isAnswer && proxy.mode === 'deaf')
      if (isLost) proxy.swallowed += data.length
      else to.write(data)
    })
    from.on('error', () => to.destroy())
    from.on('close', () => (sockets.delete(from), to.end()))
  }
  const server = createServer({ noDelay: true }, (client) => {
    if (proxy.mode === 'refuse') return void client.resetAndDestroy()
    const upstream = connect({ port: proxy.route(), host: '127.0.0.1', noDelay: true })
    forward(client, upstream)
    forward(upstream, client, true)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  proxy.port = server.address().port
  t.teardown(() => (proxy.cut(), server.close()))
  return proxy
}
