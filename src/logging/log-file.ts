import {
  type BigIntStats,
  closeSync,
  fstatSync,
  mkdirSync,
  openSync,
  statSync,
  writeSync,
} from 'node:fs'
import { dirname } from 'node:path'
import { failure } from '../diagnostics/errors.ts'
import { type LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { whyUnwritable } from '../diagnostics/writable.ts'
import { notice } from './standard-streams.ts'

const CHECK_EVERY_MS = 1000

/** A file that is appended to by its name: when another program rotates it, the new one is opened. */
export class LogFile {
  readonly #path: string
  #descriptor: number | undefined
  #opened: BigIntStats | undefined
  #timer: NodeJS.Timeout | undefined
  #lostLines = 0
  #endsInMidLine = false
  #cannotReopen = false

  constructor(path: string) {
    this.#path = path
  }

  /** Throws where `open` would, and writes nothing. */
  check(): void {
    const obstacle = whyUnwritable(this.#path)
    if (obstacle) throw this.#unusable(obstacle)
  }

  open(): void {
    try {
      this.#open()
    } catch (error) {
      throw this.#unusable(messageOf(error), error)
    }
    this.#timer ??= setInterval(() => this.refresh(), CHECK_EVERY_MS).unref()
  }

  /** Opens the file again if its name has come to mean another. Failing that, the old one goes on. */
  refresh(): void {
    try {
      if (this.#isCurrent()) return
      this.#open()
      this.#cannotReopen = false
    } catch (error) {
      if (this.#cannotReopen) return
      this.#cannotReopen = true
      notice(`${this.#path} cannot be opened again, and is tried every second: ${messageOf(error)}`)
    }
  }

  /** Never throws: a full disk must not fail the request that happened to log. */
  write(line: string): void {
    if (this.#descriptor === undefined) return
    const bytes = Buffer.from(this.#endsInMidLine ? `\n${line}` : line)
    let written = 0
    try {
      while (written < bytes.length) written += writeSync(this.#descriptor, bytes, written)
      if (this.#lostLines > 0) {
        notice(`Logging to ${this.#path} has resumed; it missed ${this.#lostLines} lines.`)
      }
      this.#lostLines = 0
    } catch (error) {
      if (this.#lostLines++ === 0) {
        notice(`Logging to ${this.#path} has stopped until it can be written: ${messageOf(error)}`)
      }
    }
    if (written > 0) this.#endsInMidLine = bytes[written - 1] !== 0x0a
  }

  close(): void {
    clearInterval(this.#timer)
    this.#timer = undefined
    this.#replace(undefined)
  }

  #unusable(reason: string, cause?: unknown): LeavenError {
    return failure(
      'LEAVEN_LOG_FILE',
      `The log file ${this.#path} cannot be opened: ${reason}`,
      'Point logging.file.name at a place that this user may write to.',
      cause,
    )
  }

  #isCurrent(): boolean {
    const named = statSync(this.#path, { bigint: true, throwIfNoEntry: false })
    // Opening a named pipe again would wait for its reader.
    if (named?.isFIFO()) return true
    const isSame = named && named.ino === this.#opened?.ino && named.dev === this.#opened.dev
    return isSame === true && this.#descriptor !== undefined && this.#lostLines === 0
  }

  #open(): void {
    mkdirSync(dirname(this.#path), { recursive: true })
    // A file that was kept private has a private successor.
    const previous = this.#descriptor === undefined ? this.#opened : fstatSync(this.#descriptor)
    const descriptor = openSync(this.#path, 'a', Number(previous?.mode ?? 0o666) & 0o666)
    this.#replace(descriptor)
    this.#opened = fstatSync(descriptor, { bigint: true })
    if (this.#opened.size === 0n) this.#endsInMidLine = false
  }

  #replace(descriptor: number | undefined): void {
    const previous = this.#descriptor
    this.#descriptor = descriptor
    try {
      if (previous !== undefined) closeSync(previous)
    } catch (error) {
      notice(`The last lines of ${this.#path} may be lost: ${messageOf(error)}`)
    }
  }
}
