import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { connect, createServer } from 'node:net'
import { delimiter, join } from 'node:path'
import { eventually } from './processes.js'

/** Where a program is installed, if it is. Debian keeps some servers off a user's PATH. */
export function pathOf(program, ...otherFolders) {
  return [...process.env.PATH.split(delimiter), '/usr/sbin', ...otherFolders]
    .map((folder) => join(folder, program))
    .find((path) => existsSync(path))
}

/** The options of a test that needs a program, which Debian has in the package of that name. */
export function needsProgram(program, debianPackage = program, ...otherFolders) {
  if (pathOf(program, ...otherFolders)) return { skip: false }
  const absence = `no ${program}; install it with: apt-get install ${debianPackage}`
  if (process.env.CI) throw new Error(`There is ${absence}`)
  return { skip: absence }
}

export async function freePort() {
  const probe = createServer()
  await once(probe.listen(0, '127.0.0.1'), 'listening')
  const { port } = probe.address()
  await once(probe.close(), 'close')
  return port
}

/** Runs a server until the test ends or `stop` is called, and waits until it listens on `port`. */
export async function serve(t, port, program, args, { signal = 'SIGKILL', ...options } = {}) {
  const child = spawn(program, args, { stdio: ['ignore', 'pipe', 'pipe'], ...options })
  let [output, ended] = ['', false]
  for (const pipe of [child.stdout, child.stderr]) pipe.on('data', (text) => (output += text))
  const exited = once(child, 'close').finally(() => (ended = true))
  const stop = () => (child.kill(signal), exited)
  t.teardown(stop)
  await eventually(() => {
    if (ended) throw new Error(`${program} ended before it listened:\n${output}`)
    return listens(port)
  })
  return { child, stop, output: () => output }
}

function listens(port) {
  return new Promise((resolve) => {
    const socket = connect(port, '127.0.0.1', () => (socket.destroy(), resolve(true)))
    socket.on('error', () => resolve(false))
  })
}
