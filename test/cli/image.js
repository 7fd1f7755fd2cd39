// Stands in for a container engine: each stage of a Dockerfile is a folder of this machine.
import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { chmodSync, chownSync, cpSync, mkdirSync, readdirSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import picomatch from 'picomatch'
import { folder } from '../support/folders.js'
import { eventually } from '../support/processes.js'
import { freePort } from '../support/programs.js'
import { read } from './command.js'

/** Whoever runs the tests stands in for the image's user, unless that is root. */
const user = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {}

/** Follows the project's Dockerfile. `run(command, cwd)` does each RUN step. */
export async function buildImage(t, root, run) {
  const isIgnored = picomatch(read(root, '.dockerignore').trim().split('\n'), { dot: true })
  const stages = {}
  let image
  const inside = (path, stage = image) => join(stage.folder, resolve(stage.workdir, path))
  const steps = {
    FROM(text) {
      image = { folder: folder(t), workdir: '/', env: {}, user: 'root' }
      chmodSync(image.folder, 0o755)
      stages[text.split(' AS ')[1]] = image
    },
    WORKDIR(path) {
      image.workdir = path
      mkdirSync(inside('.'), { recursive: true })
    },
    COPY(text) {
      const [from, to] = text.split(' ').slice(-2)
      const stage = stages[/--from=(\S+)/.exec(text)?.[1] ?? '']
      const filter = (path) => stage || path === root || !isIgnored(relative(root, path))
      const isNew = mkdirSync(inside(to), { recursive: true })
      cpSync(stage ? inside(from, stage) : join(root, from), inside(to), {
        recursive: true,
        filter,
      })
      if (!user.uid || !text.includes('--chown=')) return
      for (const path of [
        ...(isNew ? ['.'] : []),
        ...readdirSync(inside(to), { recursive: true }),
      ]) {
        chownSync(join(inside(to), path), user.uid, user.gid)
      }
    },
    RUN: (command) => run(command, inside('.')),
    USER: (name) => (image.user = name),
    ENV: (text) => (image.env = Object.fromEntries(text.split(' ').map((it) => it.split('=')))),
    EXPOSE() {},
    // Only the exec form is JSON.
    HEALTHCHECK: (text) => (image.healthcheck = JSON.parse(text.split(' CMD ')[1])),
    CMD: (text) => (image.cmd = JSON.parse(text)),
  }
  for (const [, step, text] of read(root, 'Dockerfile').matchAll(/^(\w+) (.*)/gm)) {
    await steps[step](text)
  }
  return { ...image, app: inside('.') }
}

/** Starts the image's CMD on a free port, and waits until its HEALTHCHECK passes. */
export async function startContainer(t, image, variables = {}) {
  const PORT = String(await freePort())
  const env = { PATH: dirname(process.execPath), ...image.env, PORT, SERVER_ADDRESS: '127.0.0.1' }
  const exec = ([program, ...args], more, stdio = 'ignore') => {
    const options = { cwd: image.app, env: { ...env, ...variables, ...more }, stdio }
    const child = spawn(program, args, { ...options, ...(image.user !== 'root' && user) })
    return { child, code: once(child, 'close').then(([code]) => code) }
  }
  const { child, code } = exec(image.cmd, {}, ['ignore', 'ignore', 'inherit'])
  t.teardown(() => (child.kill('SIGKILL'), code))
  const health = (more) => exec(image.healthcheck, more).code
  await eventually(async () => {
    if (child.exitCode !== null) throw new Error('The container ended before it was healthy.')
    return (await health()) === 0
  })
  return { url: `http://127.0.0.1:${PORT}`, health, stop: () => (child.kill('SIGTERM'), code) }
}
