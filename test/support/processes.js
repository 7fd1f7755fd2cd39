import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { setTimeout as sleep } from 'node:timers/promises'

/** Starts `node <file>` on a free loopback port, with no other environment. Killed with the test. */
export function spawnNode(t, file, { args = [], env = {}, cwd, node = process.execPath } = {}) {
  const child = spawn(node, [file, ...args], {
    cwd,
    env: { PATH: process.env.PATH, SERVER_ADDRESS: '127.0.0.1', SERVER_PORT: '0', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  })
  const output = { stdout: '', stderr: '' }
  child.stdout.setEncoding('utf8').on('data', (text) => (output.stdout += text))
  child.stderr.setEncoding('utf8').on('data', (text) => (output.stderr += text))
  let ended = false
  const exited = once(child, 'close').then(([code, signal]) => {
    ended = true
    return { code, signal, ...output }
  })
  t.teardown(() => (child.kill('SIGKILL'), exited))

  const printed = (pattern) =>
    eventually(() => {
      const match = pattern.exec(output.stdout)
      if (match || !ended) return match
      throw new Error(`It ended without printing ${pattern}:\n${output.stdout}${output.stderr}`)
    })
  const url = async () => (await printed(/Started .*? on (https?:\S+) in/))[1]
  return { child, output, exited, printed, url }
}

/** Polls until `probe` gives something truthy, and returns it. */
export async function eventually(probe, limitMs = 60_000) {
  for (const end = Date.now() + limitMs; Date.now() < end; await sleep(10)) {
    const result = await probe()
    if (result) return result
  }
  throw new Error(`This did not come true within ${limitMs} ms: ${probe}`)
}
