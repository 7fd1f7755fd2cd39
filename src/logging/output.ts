import { join, resolve } from 'node:path'
import type { Resolved } from '../container/key.ts'
import { LogFile } from './log-file.ts'
import { prettyLine } from './pretty.ts'
import type { LoggingProperties } from './properties.ts'
import { toStdout } from './standard-streams.ts'

export interface LogDestination {
  /** Receives one line of JSON, with its line end. */
  write(line: string): unknown
}

/** Where log lines go: the console or the given destination, and a file if one is set. */
export class LogOutput {
  readonly pretty: boolean
  readonly file: LogFile | undefined
  readonly #destination: LogDestination | undefined

  constructor(
    settings: Resolved<typeof LoggingProperties>,
    root: string,
    destination?: LogDestination,
  ) {
    const { format, file } = settings
    const name = file.name || (file.path && join(file.path, 'leaven.log'))
    this.pretty = !destination && (format === 'auto' ? process.stdout.isTTY : format === 'pretty')
    this.#destination = destination
    this.file = name ? new LogFile(resolve(root, name)) : undefined
  }

  openFile(): void {
    this.file?.open()
  }

  write(line: string): void {
    this.file?.write(line)
    if (this.#destination) this.#destination.write(line)
    else toStdout(this.pretty ? prettyLine(line, process.stdout.hasColors?.()) : line)
  }

  /** Text that is not a log record, such as the banner. */
  print(text: string): void {
    if (!this.#destination) toStdout(`${text}\n`)
    else this.#destination.write(`${JSON.stringify({ level: 30, time: Date.now(), msg: text })}\n`)
  }

  closeFile(): void {
    this.file?.close()
  }
}
