import { once } from 'node:events'
import { Agent, createServer, request } from 'node:http'
import { setTimeout as sleep } from 'node:timers/promises'

/**
 * A load balancer that knows of its instances only what their readiness probes say. It keeps
 * connections alive and never retries, so a request that an instance drops is a 502.
 */
export async function balancer(t) {
  const known = new Set()
  const ready = new Set()
  const agent = new Agent({ keepAlive: true })
  let turn = 0

  const server = createServer((incoming, outgoing) => {
    const target = [...ready][turn++ % ready.size]
    if (!target) return void outgoing.writeHead(503).end('no instance is ready')
    const { method, headers } = incoming
    const forwarded = request(target + incoming.url, { method, headers, agent }, (response) => {
      response.pipe(outgoing.writeHead(response.statusCode))
    })
    forwarded.on('error', (error) => outgoing.writeHead(502).end(error.message))
    incoming.pipe(forwarded)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')

  async function follow(url) {
    known.add(url)
    while (known.has(url)) {
      const response = await fetch(`${url}/actuator/health/readiness`).catch(() => undefined)
      await response?.arrayBuffer().catch(() => {})
      if (response?.ok) ready.add(url)
      else ready.delete(url)
      await sleep(50)
    }
  }

  t.teardown(() => {
    known.clear()
    agent.destroy()
    server.close().closeAllConnections()
  })
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    add: (url) => void follow(url),
    isReady: (url) => ready.has(url),
  }
}
