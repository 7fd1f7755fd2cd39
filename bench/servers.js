import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { get } from 'node:http'
import { createServer } from 'node:net'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

const metrics = { MANAGEMENT_ENDPOINTS_WEB_EXPOSURE_INCLUDE: 'health,prometheus' }

export const APPS = {
  'node:http': { file: 'node/main.js' },
  Fastify: { file: 'fastify/main.js' },
  Leaven: { file: 'leaven/compiled/main.js' },
  'Leaven, built': { file: 'leaven/dist/main.js' },
  'Leaven, metrics on': { file: 'leaven/compiled/main.js', env: metrics },
  'NestJS on Fastify': { file: 'nest/compiled/on-fastify.js' },
  'NestJS on Express': { file: 'nest/compiled/on-express.js' },
  'Fastify with Kysely': { file: 'fastify/data.js' },
  'Leaven with its ORM': { file: 'leaven-data/compiled/main.js' },
}

/** Starts an application, and resolves at its first reply. */
export async function serve(name, { env, probe = false } = {}) {
  const port = await freePort()
  const url = `http://127.0.0.1:${port}`
  const began = performance.now()
  const flags = probe ? ['--expose-gc', '--import', import.meta.resolve('./heap-probe.js')] : []
  const main = join(import.meta.dirname, 'apps', APPS[name].file)
  const child = spawn(process.execPath, [...flags, main], {
    env: { NODE_ENV: 'production', PORT: port, HELLO_NAME: 'bench', ...APPS[name].env, ...env },
    stdio: ['ignore', 'ignore', 'inherit', probe ? 'ipc' : 'ignore'],
  })
  const exited = once(child, 'exit')
  const stop = () => (child.kill('SIGKILL'), exited)
  while (!(await replies(`${url}/hello/say`))) {
    if (child.exitCode !== null || performance.now() - began > 30_000) {
      await stop()
      throw new Error(`${name} did not start.`)
    }
    await sleep(3)
  }
  const startupMs = performance.now() - began
  const rssMb = () => Number(execFileSync('ps', ['-o', 'rss=', '-p', String(child.pid)])) / 1024
  const heapMb = async () => {
    child.send('heap')
    const [bytes] = await once(child, 'message', { signal: AbortSignal.timeout(30_000) })
    return bytes / 2 ** 20
  }
  return { url, startupMs, rssMb, heapMb, stop }
}

/** Loads a server for some seconds. One wrong response fails the run. */
export function load(url, { method, path, status, expected, body }, seconds) {
  const script = join(import.meta.dirname, 'check.lua')
  const args = ['-t1', '-c64', `-d${seconds}s`, '--timeout=10s', '-s', script, url + path]
  const scriptArgs = [method, String(status), expected, ...(body ? [body] : [])]
  const output = execFileSync('wrk', [...args, '--', ...scriptArgs], { encoding: 'utf8' })
  const result = JSON.parse(output.trim().split('\n').at(-1))
  if (result.faults > 0) throw new Error(`${method} ${path}: ${result.faults} wrong responses.`)
  return { requests: result.requests, perSecond: result.requests / result.seconds }
}

function replies(url) {
  return new Promise((resolve) => {
    const request = get(url, { agent: false, timeout: 30_000 }, (response) =>
      resolve(response.resume()),
    )
    request.on('error', () => resolve(false)).on('timeout', () => request.destroy())
  })
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1')
  await once(server, 'listening')
  const { port } = server.address()
  await once(server.close(), 'close')
  return port
}
