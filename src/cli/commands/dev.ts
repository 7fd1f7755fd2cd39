import { type ChildProcess, spawn } from 'node:child_process'
import { once } from 'node:events'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { installation } from '../../diagnostics/installation.ts'
import type { Command } from '../command.ts'
import { entryOf, projectRoot } from '../project.ts'
import { tell } from '../terminal.ts'
import { canRunTypeScript, requireTypeScript } from '../typescript/enable.ts'
import { watchSources } from '../watch.ts'

/** As variables, these beat the files and `.env`, and give way to the command line. */
const DEVELOPMENT = {
  SERVER_ADDRESS: '127.0.0.1',
  MANAGEMENT_DEVELOPMENT: 'true',
  MANAGEMENT_SERVER_ADDRESS: '${server.address}',
  MANAGEMENT_ENDPOINTS_WEB_EXPOSURE_INCLUDE: '*',
  MANAGEMENT_ENDPOINT_HEALTH_SHOW_DETAILS: 'always',
  MANAGEMENT_ENDPOINT_HEALTH_PROBES_SHUTDOWN_DELAY: '0s',
  MANAGEMENT_ENDPOINT_ENV_SHOW_VALUES: 'always',
  MANAGEMENT_ENDPOINT_CONFIGPROPS_SHOW_VALUES: 'always',
}

/**
 * If this command is killed outright, the application must not stay behind and hold the port. The
 * flag takes itself away: a process that the application forks would inherit it, and end at once.
 */
const END_WITH_PARENT = `data:text/javascript,${encodeURIComponent(
  'process.execArgv = process.execArgv.filter((flag) => !flag.endsWith(import.meta.url));' +
    "process.once('disconnect', () => process.kill(process.pid)); process.channel?.unref()",
)}`

const PATIENCE_MS = 5000

export const dev: Command = {
  name: 'dev',
  summary: 'Runs the source, and restarts it on every change',
  usage: ['[--<key>=<value> ...] [-- <argument> ...]'],
  details:
    'The application runs with the dev profile, on 127.0.0.1, with /actuator/console on.\n' +
    'After a failure it waits for the next change. Ctrl-C ends it.',
  mostPositionals: 0,
  takesProperties: true,
  async run({ args }) {
    const root = projectRoot()
    const entry = entryOf(root)
    if (entry.endsWith('ts')) requireTypeScript()
    for (const [name, value] of Object.entries(DEVELOPMENT)) {
      if ((process.env[name] ?? value) === value) continue
      const key = name
        .toLowerCase()
        .replaceAll('_', '.')
        .replace(/(?<=show|shutdown)\./, '-')
      tell(`leaven dev sets ${name}=${value}. For another value, add --${key}=<value>.`)
    }

    let child: ChildProcess | undefined
    let wanted = true
    let ending = false
    const startIfWanted = (): void => {
      if (child || !wanted || ending) return
      wanted = false
      child = launch(root, entry, args).once('close', (code, signal) => {
        child = undefined
        const how = code === 0 ? 'finished' : `failed (${signal ?? `exit code ${code}`})`
        if (!wanted && !ending) tell(`The application ${how}. Waiting for a change.`)
        startIfWanted()
      })
    }
    watchSources(root, entry, (path) => {
      if (wanted || ending) return
      wanted = true
      tell(`${path} changed. Restarting.`)
      if (child) void stop(child, 'SIGTERM')
      startIfWanted()
    })
    startIfWanted()

    const signal = await new Promise<NodeJS.Signals>((resolve) => {
      process.on('SIGINT', resolve).on('SIGTERM', resolve).on('SIGHUP', resolve)
    })
    ending = true
    // A terminal sends Ctrl-C to the application as well, which takes this SIGINT for its echo.
    if (child) await stop(child, signal === 'SIGINT' ? signal : 'SIGTERM')
  },
}

function launch(root: string, entry: string, args: readonly string[]): ChildProcess {
  const { LEAVEN_PROFILES_ACTIVE, SPRING_PROFILES_ACTIVE, ...env } = process.env
  const profiles = ['dev', LEAVEN_PROFILES_ACTIVE ?? SPRING_PROFILES_ACTIVE].filter(Boolean)
  const register = pathToFileURL(join(installation, 'dist/src/cli/register.js')).href
  const imports = [END_WITH_PARENT, ...(canRunTypeScript() ? [register] : [])]
  return spawn(process.execPath, [...imports.map((url) => `--import=${url}`), entry, ...args], {
    cwd: root,
    env: { ...env, ...DEVELOPMENT, LEAVEN_PROFILES_ACTIVE: profiles.join() },
    stdio: ['inherit', 'inherit', 'inherit', 'ipc'],
  }).on('error', (error) => tell(error.message))
}

async function stop(child: ChildProcess, signal: NodeJS.Signals): Promise<void> {
  const impatience = setTimeout(() => {
    tell(`The application did not stop within ${PATIENCE_MS / 1000} s. Killing it.`)
    child.kill('SIGKILL')
  }, PATIENCE_MS)
  child.kill(signal)
  await once(child, 'close')
  clearTimeout(impatience)
}
