import { aliasesOf, discover } from '../autoconfigure/discovery.ts'
import { loadSources } from '../config/load.ts'
import { failure } from '../diagnostics/errors.ts'
import { formatFailure } from '../diagnostics/failure-report.ts'
import { messageOf } from '../diagnostics/leaven-error.ts'
import { errorText } from '../logging/error-record.ts'
import { Loggers } from '../logging/logging.ts'
import { LogOutput } from '../logging/output.ts'
import { LoggingProperties } from '../logging/properties.ts'
import type { Runtime } from './runtime.ts'

interface Crash {
  readonly thrown: unknown
  readonly origin: NodeJS.UncaughtExceptionOrigin
}

/** A timer that throws goes on throwing for as long as shutdown takes. */
const MOST_RECORDS = 20

/** The errors that would have made Node.js end the process. */
export class Crashes {
  readonly #runtime: Runtime
  readonly #seen: Crash[] = []
  /** Those from before the log was open. */
  readonly #early: Crash[] = []

  constructor(runtime: Runtime) {
    this.#runtime = runtime
  }

  get happened(): boolean {
    return this.#seen.length > 0
  }

  /**
   * Node.js tells the monitor of exactly what it is about to die of, with `--unhandled-rejections`
   * and the program's own listeners taken into account. A standing listener would be counted by
   * error reporters, which leave it to others to exit when there are any.
   */
  watch(stop: () => void): void {
    process.on('uncaughtExceptionMonitor', () => {
      const isHandled =
        process.listenerCount('uncaughtException') > 0 ||
        process.hasUncaughtExceptionCaptureCallback()
      if (isHandled) return
      process.once('uncaughtException', (thrown, origin) => {
        process.exitCode = 1
        stop()
        this.#record({ thrown, origin })
      })
    })
  }

  /** Opens the log for the crashes that ended start-up before it had done so. */
  async logEarlyOnes(): Promise<void> {
    const early = this.#early.splice(0)
    if (early.length === 0) return
    const { parts, root, options } = this.#runtime
    try {
      const config =
        parts.config ??
        (await loadSources(root, options, aliasesOf(options.discovery ?? discover(root))))
      const settings = config.bind(LoggingProperties)
      parts.output ??= new LogOutput(settings, root, options.logDestination)
      parts.logging ??= new Loggers(settings, parts.output)
      for (const crash of early) this.#log(crash)
    } catch {
      // Without a usable configuration there is no log, and the report has the stack.
    }
  }

  #record(crash: Crash): void {
    if (this.#seen.length >= MOST_RECORDS) return
    if (this.#seen.some(({ thrown }) => thrown === crash.thrown)) return
    this.#seen.push(crash)
    const isLogged = this.#log(crash)
    if (this.#seen.length > 1) return
    // Under `--unhandled-rejections=strict`, Node.js would go on to print the rejection unmasked.
    process.on('unhandledRejection', (thrown) =>
      this.#record({ thrown, origin: 'unhandledRejection' }),
    )
    // The standard error is where Node.js told of it, and nobody may be reading the log.
    const error = failure(
      'LEAVEN_CRASHED',
      `${nameOf(crash)}: ${errorText(messageOf(crash.thrown))}`,
      `Catch the error, or await the promise, where it arises.${isLogged ? ' The log has the stack.' : ''}`,
      crash.thrown,
    )
    process.stderr.write(
      formatFailure('APPLICATION CRASHED', error, this.#runtime.debug || !isLogged),
    )
  }

  #log(crash: Crash): boolean {
    const { logging, output } = this.#runtime.parts
    if (!logging) {
      this.#early.push(crash)
      return false
    }
    try {
      // Shutdown may have closed it already.
      output?.file?.refresh()
      const whateverTheLevel = logging.logger('leaven').child({}, { level: 'fatal' })
      whateverTheLevel.fatal({ err: crash.thrown }, `${nameOf(crash)}; shutting down`)
      return true
    } catch {
      // The program's `logDestination` may be the very thing that throws.
      return false
    }
  }
}

function nameOf({ origin }: Crash): string {
  return origin === 'unhandledRejection' ? 'Unhandled rejection' : 'Uncaught exception'
}
