import { AsyncResource } from 'node:async_hooks'
import { analyze, formatFailure } from '../diagnostics/failure-report.ts'
import type { Application } from './application.ts'
import { Crashes } from './crash.ts'
import type { ApplicationOptions } from './options.ts'
import { Runtime } from './runtime.ts'
import { launch } from './start.ts'
import { keepTickShape } from './tick-shape.ts'

/** The `leaven` command sets this global to receive the options instead of a started application. */
export const HANDOVER: unique symbol = Symbol.for('leaven.handover')

/** A built application adds what was resolved ahead of time, and goes on with `proceed`. */
export type Handover = (
  options: ApplicationOptions,
  proceed: (options: ApplicationOptions) => Promise<Application>,
) => Promise<Application>

/**
 * Runs the application as this process: reads the environment and the command line, listens, and
 * shuts down on SIGTERM and SIGINT. After a failure to start, or an error that nothing handles, it
 * prints a report, shuts down and exits with 1.
 *
 * @example
 * await run(import.meta.url)
 */
export async function run(
  main: string | URL,
  options: Omit<ApplicationOptions, 'main'> = {},
): Promise<Application> {
  const complete = { args: process.argv.slice(2), listen: true, ...options, main }
  const handover = (globalThis as { [HANDOVER]?: Handover })[HANDOVER]
  return handover ? handover(complete, runAsProcess) : runAsProcess(complete)
}

export async function runAsProcess(options: ApplicationOptions): Promise<Application> {
  keepTickShape()
  const runtime = new Runtime(options)
  runtime.beganMs = 0
  const crashes = new Crashes(runtime)
  const exit = async (code: number | string, message = ''): Promise<never> => {
    // A rejection in the last `destroy` is noticed only when this turn of the event loop ends.
    await new Promise((resolve) => setImmediate(resolve))
    await crashes.logEarlyOnes()
    await flush(message)
    process.exit(crashes.happened ? 1 : code)
  }
  const report = (title: string, error: unknown): Promise<never> =>
    exit(1, formatFailure(title, analyze(error, []), runtime.debug))
  let stopping: Promise<never> | undefined
  // Bound, or a crash would destroy the beans inside its request's context and transaction.
  const stop = AsyncResource.bind(
    (): Promise<never> =>
      (stopping ??= runtime.close().then(
        () => exit(process.exitCode ?? 0),
        (error: unknown) => report('APPLICATION DID NOT STOP CLEANLY', error),
      )),
  )

  let firstSignalMs: number | undefined
  const onSignal = (signal: NodeJS.Signals): void => {
    if (firstSignalMs === undefined) {
      firstSignalMs = performance.now()
      runtime.parts.logging?.logger('leaven').info(`Received ${signal}; shutting down`)
      void stop()
    } else if (signal !== 'SIGINT' || performance.now() - firstSignalMs > ECHO_MS) {
      void exit(1, `Received ${signal} during shutdown; exiting at once.\n`)
    }
  }
  const onHangUp = (): void => {
    const { output, logging } = runtime.parts
    if (output?.file) return output.file.refresh()
    if (stopping || process.listenerCount('SIGHUP') > 1) return
    logging?.logger('leaven').info('Received SIGHUP; shutting down')
    void stop()
  }
  // First in line, so that a `once` listener of the program is still there to be counted.
  process.on('SIGTERM', onSignal).on('SIGINT', onSignal).prependListener('SIGHUP', onHangUp)
  crashes.watch(() => void stop())
  // That nobody reads the output any more is no reason to stop serving.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => {})

  try {
    await launch(runtime)
  } catch (error) {
    const wasInterrupted = stopping && runtime.stage !== 'failed'
    await (wasInterrupted ? stopping : report('APPLICATION FAILED TO START', error))
  }
  // Without a server the event loop runs dry, and the beans must still be destroyed.
  process.once('beforeExit', () => void stop())
  return runtime
}

/** One Ctrl-C arrives twice under `npm start`: from the terminal, and passed on by npm. */
const ECHO_MS = 100

/** Pipes are written in the background, so the last lines are waited for, briefly. */
async function flush(message: string): Promise<void> {
  const flushed = (stream: NodeJS.WriteStream, text: string): Promise<unknown> =>
    new Promise((resolve) => stream.write(text, resolve))
  const patience = new Promise((resolve) => setTimeout(resolve, 1000))
  await Promise.race([
    Promise.all([flushed(process.stdout, ''), flushed(process.stderr, message)]),
    patience,
  ])
}
