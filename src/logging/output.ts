import { closeSync, mkdirSync, openSync, writeSync } from 'node:fs'
import { dirname, join, resolve } from 'node:path'
import type { Resolved } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { messageOf } from '../diagnostics/leaven-error.ts'
import { prettyLine } from './pretty.ts'
import type { LoggingProperties } from './properties.ts'

export interface LogDestination {
  /** Receives one line of JSON, with its line end. */
  write(line: string): unknown
}

/** Where log lines go: the console or the given destination, and a file if one is set. */
export class LogOutput {
  readonly pretty: boolean
  readonly #destination: LogDestination | undefined
  readonly #path: string | undefined
  #file: number | undefined

  constructor(
    settings: Resolved<typeof LoggingProperties>,
    root: string,
    destination?: LogDestination,
  ) {
    const { format, file } = settings
    const name = file.name || (file.path && join(file.path, 'leaven.log'))
    this.pretty = !destination && (format === 'auto' ? process.stdout.isTTY : format === 'pretty')
    this.#destination = destination
    this.#path = name ? resolve(root, name) : undefined
  }

  openFile(): void {
    if (!this.#path) return
    try {
      mkdirSync(dirname(this.#path), { recursive: true })
      this.#file = openSync(this.#path, 'a')
    } catch (error) {
      throw failure(
        'LEAVEN_LOG_FILE',
        `The log file ${this.#path} cannot be opened: ${messageOf(error)}`,
        'Point logging.file.name at a place that this user may write to.',
        error,
      )
    }
  }

  write(line: string): void {
    if (this.#destination) this.#destination.write(line)
    else process.stdout.write(this.pretty ? prettyLine(line, process.stdout.hasColors?.()) : line)
    if (this.#file === undefined) return
    try {
      writeSync(this.#file, line)
    } catch (error) {
      // A full disk must not fail the request that happened to log.
      this.closeFile()
      process.stderr.write(`Logging to ${this.#path} has stopped: ${messageOf(error)}\n`)
    }
  }

  /** Text that is not a log record, such as the banner. */
  print(text: string): void {
    if (!this.#destination) process.stdout.write(`${text}\n`)
    else this.#destination.write(`${JSON.stringify({ level: 30, time: Date.now(), msg: text })}\n`)
  }

  closeFile(): void {
    if (this.#file !== undefined) closeSync(this.#file)
    this.#file = undefined
  }
}
