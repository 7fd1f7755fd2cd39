import { execFile } from 'node:child_process'
import { cpSync } from 'node:fs'
import { delimiter, dirname, join, relative } from 'node:path'
import { pathToFileURL } from 'node:url'
import { promisify } from 'node:util'
import { checkout, folder } from '../support/folders.js'

export const tools = join(checkout, '.ci/tools/node_modules')
export const nodeOf = (major) => join(checkout, `.ci/programs/nodejs-${major}/bin/node`)

/** Runs a command as in a user's terminal, which knows nothing of this checkout. Gives its output. */
export async function sh(cwd, [program, ...args], node = process.execPath) {
  const folders = process.env.PATH.split(delimiter).filter((it) => !it.includes('node_modules'))
  const env = {
    ...process.env,
    PATH: [dirname(node), ...folders].join(delimiter),
    npm_config_prefer_offline: 'true',
    npm_config_audit: 'false',
    npm_config_fund: 'false',
  }
  const options = { cwd, env, timeout: 600_000 }
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`)
  })
  return stdout
}

export async function tarball(t) {
  const out = folder(t)
  const [{ filename }] = JSON.parse(
    await sh(checkout, ['npm', 'pack', '--json', '--pack-destination', out]),
  )
  return join(out, filename)
}

/** A repository that holds the working tree, without what git ignores. */
export async function gitUrl(t) {
  const repository = folder(t)
  const filter = (path) => !/(?:^|\/)(?:node_modules|\.git)$/.test(relative(checkout, path))
  cpSync(checkout, repository, { recursive: true, filter })
  const git = (...args) =>
    sh(repository, ['git', '-c', 'user.name=CI', '-c', 'user.email=ci@example.test', ...args])
  await git('init', '--quiet')
  await git('add', '--all')
  await git('commit', '--quiet', '--message=Leaven')
  return `git+${pathToFileURL(repository)}`
}
