import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { codeOf, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { failure } from './errors.ts'
import { readPackage } from './project.ts'
import { quoted } from './terminal.ts'

const MANAGERS = {
  pnpm: {
    marks: ['pnpm-lock.yaml', 'pnpm-workspace.yaml'],
    add: 'add',
    dev: '--save-dev',
    prod: ['--save-prod'],
  },
  yarn: { marks: ['yarn.lock'], add: 'add', dev: '--dev', prod: [] },
  bun: { marks: ['bun.lock', 'bun.lockb'], add: 'add', dev: '--dev', prod: [] },
  npm: { marks: ['package-lock.json'], add: 'install', dev: '--save-dev', prod: ['--save-prod'] },
} as const

export type PackageManager = keyof typeof MANAGERS

const NAMES = Object.keys(MANAGERS) as PackageManager[]
const LIMIT_MS = 15 * 60_000

/** The one that the project, or the workspace around it, names or has a lock file of. */
export function packageManagerOf(root: string): PackageManager {
  for (let folder = root; ; folder = dirname(folder)) {
    const found = (folder === root || isWorkspace(folder)) && namedIn(folder)
    if (found) return found
    if (dirname(folder) === folder) return caller().manager
  }
}

/** A stray lock file further up, as in a home folder, says nothing about the project. */
function isWorkspace(folder: string): boolean {
  const has = (name: string): boolean => existsSync(join(folder, name))
  return has('pnpm-workspace.yaml') || (has('package.json') && !!readPackage(folder).workspaces)
}

function namedIn(folder: string): PackageManager | undefined {
  const has = (name: string): boolean => existsSync(join(folder, name))
  const named = has('package.json') ? String(readPackage(folder).packageManager) : ''
  return (
    NAMES.find((name) => named.startsWith(`${name}@`)) ??
    NAMES.find((name) => MANAGERS[name].marks.some(has))
  )
}

/** The package manager through which this command was started. */
export interface Caller {
  readonly manager: PackageManager
  readonly major?: string
}

export function caller(): Caller {
  const [, name, major] = /^(\w+)\/(\d+)?/.exec(process.env.npm_config_user_agent ?? '') ?? []
  const manager = NAMES.find((it) => it === name)
  return manager ? { manager, major } : { manager: 'npm' }
}

export function addArguments(manager: PackageManager, specs: string[], isDev: boolean): string[] {
  const { add, dev, prod } = MANAGERS[manager]
  return [add, ...(isDev ? [dev] : prod), ...specs]
}

/** Runs a package manager, with no way to prompt. What it prints is progress. */
export async function runPackageManager(
  manager: PackageManager,
  args: readonly string[],
  cwd: string,
  remedy?: string,
): Promise<void> {
  // On Windows these programs are scripts, which only a shell can start.
  const shell = process.platform === 'win32'
  const child = spawn(manager, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    shell,
    stdio: ['ignore', 2, 2],
    timeout: LIMIT_MS,
    // NODE_ENV=production would leave out, or remove, the tools that run and build the project.
    env: {
      ...process.env,
      NODE_ENV: undefined,
      npm_config_audit: 'false',
      npm_config_fund: 'false',
    },
  })
  const problem = await once(child, 'close').then(
    ([code]) => code !== 0 && (child.killed ? 'ran out of time' : 'failed, as it explains above'),
    (error: unknown) =>
      `could not start: ${codeOf(error) === 'ENOENT' ? `${manager} is not installed` : messageOf(error)}`,
  )
  if (!problem) return
  const command = [manager, ...args].map((word) => quoted(maskSecrets(word))).join(' ')
  throw failure(
    'LEAVEN_CLI_INSTALL_FAILED',
    `\`${command}\` ${problem}.`,
    remedy ?? `Remove the cause, then run this in ${cwd}: ${command}`,
  )
}
