import { pathToFileURL } from 'node:url'
import type { ApplicationOptions } from '../application/options.ts'
import { HANDOVER, type Handover } from '../application/run.ts'
import { unresolvedImport } from '../application/scan-failures.ts'
import { discover } from '../autoconfigure/discovery.ts'
import { displayPath } from '../config/sources/locations.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { withinTime } from '../diagnostics/time-limit.ts'
import { failure } from './errors.ts'
import { entryOf } from './project.ts'
import { reserveStdout, tell } from './terminal.ts'
import { canRunTypeScript, enableTypeScript } from './typescript/enable.ts'

const LIMIT_MS = 60_000
/** A module may finish loading first, and call `run` from a function that is still under way. */
const LATE_CALL_MS = 3000

/**
 * Imports the main module as far as its call of `run`, and gives the options of that call.
 * The call never returns, so whatever follows it does not run.
 */
export async function optionsOfApplication(
  root: string,
  args: readonly string[],
): Promise<ApplicationOptions> {
  const entry = entryOf(root)
  const name = displayPath(root, entry)
  if (entry.endsWith('ts') || canRunTypeScript()) enableTypeScript()
  // Now, since the main module may import a linked starter.
  discover(root)
  reserveStdout()
  process.argv = [process.execPath, entry, ...args]

  const neverRan = (): LeavenError =>
    failure(
      'LEAVEN_CLI_ENTRY',
      `${name} did not call run().`,
      'End it with `await run(import.meta.url)`, or name another module as leaven.entry in package.json.',
    )
  const failed = (error: unknown): LeavenError =>
    error instanceof LeavenError
      ? error
      : failure(
          'LEAVEN_CLI_ENTRY',
          `${name} failed to load: ${maskSecrets(messageOf(error))}`,
          unresolvedImport(error, root) ??
            'Fix the module, or install what it imports. Add --debug to see the stack.',
          error,
        )
  const handedOver = new Promise<ApplicationOptions>((resolve, reject) => {
    const handover: Handover = (options) => new Promise(() => resolve(options))
    Object.assign(globalThis, { [HANDOVER]: handover })
    import(pathToFileURL(entry).href).then(
      () => setTimeout(() => reject(neverRan()), LATE_CALL_MS),
      (error: unknown) => reject(failed(error)),
    )
  })
  // Otherwise the module's own exit code would pass for the command's: a `migrate up` that succeeded.
  const endedEarly = (): void => {
    tell(`${name} ended the process before it called run(), so the command did nothing.`)
    process.exitCode = 1
  }
  process.once('exit', endedEarly)
  try {
    const options = await withinTime(handedOver, LIMIT_MS, neverRan)
    if (args.some((arg) => arg !== '--debug' && !options.args?.includes(arg))) {
      tell(`Warning: ${name} gives run() its own 'args', which leave out some of this command's.`)
    }
    return options
  } finally {
    process.off('exit', endedEarly)
  }
}
