import { chmodSync, existsSync, readFileSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { checkout, folder, link, project } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const bin = join(checkout, 'dist/src/cli/main.js')

export const spawnLeaven = (t, cwd, args, env) => spawnNode(t, bin, { cwd, args, env })

/** Runs the command to its end, and gives `{ code, stdout, stderr }`. */
export const leaven = (t, cwd, args, env) => spawnLeaven(t, cwd, args, env).exited

export const read = (root, name) => readFileSync(join(root, name), 'utf8')

/** The source of a controller whose `GET /<name>` answers with this expression. */
export const controllerSource = (name, answer) => `import { Config } from 'leaven'
import { controller } from 'leaven/web'
export const routes = controller({
  name: '${name}',
  inject: { config: Config },
  routes: (route, { config }) => ({ get: route.get('/${name}', (): unknown => ${answer}) }),
})`

export function application(t, files = {}, packages = []) {
  const main = "import { run } from 'leaven'\nawait run(import.meta.url)"
  return project(t, { 'src/main.ts': main, ...files }, packages)
}

/** Package managers that only note how they were called, with any NODE_ENV, and exit with `code`. */
export function packageManagers(t, code = 0) {
  const names = ['npm', 'pnpm', 'yarn', 'bun']
  const script = (name) =>
    `#!/bin/sh\necho "\${NODE_ENV:+$NODE_ENV: }${name} $*" >> "$(dirname "$0")/calls"\nexit ${code}\n`
  const root = folder(t, Object.fromEntries(names.map((name) => [name, script(name)])))
  for (const name of names) chmodSync(join(root, name), 0o755)
  return {
    env: { PATH: root + delimiter + process.env.PATH },
    calls: () => (existsSync(join(root, 'calls')) ? read(root, 'calls').trim().split('\n') : []),
  }
}

/** Links this checkout's packages in where the installer would put them. */
export function install(root) {
  const { dependencies, devDependencies } = JSON.parse(read(root, 'package.json'))
  for (const name of Object.keys({ ...dependencies, ...devDependencies })) {
    const target = name === 'leaven' ? checkout : join(checkout, 'node_modules', name)
    link(target, join(root, 'node_modules', name))
  }
  link(bin, join(root, 'node_modules/.bin/leaven'))
}

/** Makes a project in a folder of this name, and installs it. */
export async function created(t, name, args = []) {
  const root = join(folder(t), name)
  const words = ['new', root, ...args, '--leaven', checkout, '--no-install']
  const { code, stderr } = await leaven(t, checkout, words)
  if (code !== 0) throw new Error(stderr)
  install(root)
  return root
}

/** The text with the `#` taken from each line that looks like a setting. */
export const uncommented = (text) => text.replace(/^( *)# (?= *(?!yaml)[a-z][\w.-]*[:=])/gm, '$1')
