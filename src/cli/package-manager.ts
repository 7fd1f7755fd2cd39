import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { codeOf, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { failure } from './errors.ts'
import { readPackage } from './project.ts'

const MANAGERS = {
  pnpm: { locks: ['pnpm-lock.yaml'], add: 'add', dev: '--save-dev', prod: ['--save-prod'] },
  yarn: { locks: ['yarn.lock'], add: 'add', dev: '--dev', prod: [] },
  bun: { locks: ['bun.lock', 'bun.lockb'], add: 'add', dev: '--dev', prod: [] },
  npm: { locks: ['package-lock.json'], add: 'install', dev: '--save-dev', prod: ['--save-prod'] },
} as const

export type PackageManager = keyof typeof MANAGERS

const NAMES = Object.keys(MANAGERS) as PackageManager[]
const LIMIT_MS = 15 * 60_000

/** The one that the project, or the workspace around it, names or has a lock file of. */
export function packageManagerOf(root: string): PackageManager {
  for (let folder = root; dirname(folder) !== folder; folder = dirname(folder)) {
    if (!existsSync(join(folder, 'package.json'))) continue
    const { packageManager } = readPackage(folder)
    const found =
      NAMES.find((name) => packageManager?.startsWith(`${name}@`)) ??
      NAMES.find((name) => MANAGERS[name].locks.some((lock) => existsSync(join(folder, lock))))
    if (found) return found
  }
  return callingPackageManager()
}

/** The one through which this command was started. */
export function callingPackageManager(): PackageManager {
  return NAMES.find((name) => process.env.npm_config_user_agent?.startsWith(`${name}/`)) ?? 'npm'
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
): Promise<void> {
  // On Windows these programs are scripts, which only a shell can start.
  const shell = process.platform === 'win32'
  const child = spawn(manager, shell ? args.map((arg) => `"${arg}"`) : args, {
    cwd,
    shell,
    stdio: ['ignore', 2, 2],
    timeout: LIMIT_MS,
    env: { ...process.env, npm_config_audit: 'false', npm_config_fund: 'false' },
  })
  const problem = await once(child, 'close').then(
    ([code]) => code !== 0 && (child.killed ? 'ran out of time' : 'failed, as it explains above'),
    (error: unknown) =>
      `could not start: ${codeOf(error) === 'ENOENT' ? `${manager} is not installed` : messageOf(error)}`,
  )
  if (!problem) return
  const command = maskSecrets([manager, ...args].join(' '))
  throw failure(
    'LEAVEN_CLI_INSTALL_FAILED',
    `\`${command}\` ${problem}.`,
    `Remove the cause, then run this in ${cwd}: ${command}`,
  )
}
