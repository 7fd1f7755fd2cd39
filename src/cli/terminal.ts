import { codeOf } from '../diagnostics/leaven-error.ts'

const toStdout = process.stdout.write.bind(process.stdout)

// `leaven config | head` closes the pipe early, which is no failure. A full disk is one.
process.stdout.on('error', (error: Error) => {
  if (codeOf(error) === 'EPIPE') return
  tell(`The result could not be written: ${error.message}`)
  process.exit(1)
})
// A migration must not break off because nobody reads its progress.
process.stderr.on('error', () => {})

/** A command's result, on standard output. */
export function print(text: string): void {
  toStdout(`${text}\n`)
}

/** Progress and failures, on standard error. */
export function tell(text: string): void {
  process.stderr.write(`${text}\n`)
}

/** A word of a command line that is suggested to the user, safe to paste into a shell. */
export function quoted(word: string): string {
  if (/^[\w@^=:./-]+$/.test(word)) return word
  return process.platform === 'win32' ? `"${word}"` : `'${word.replaceAll("'", `'\\''`)}'`
}

/** From here on, what the application prints cannot get mixed into the command's result. */
export function reserveStdout(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr)
}

const REMINDER_MS = 10_000

/** Says what is being done, and that it still is while it takes long. */
export async function step<T>(doing: string, work: () => Promise<T>): Promise<T> {
  const began = performance.now()
  tell(`${doing}...`)
  const reminder = setInterval(() => {
    tell(`${doing}... (${Math.round((performance.now() - began) / 1000)} s)`)
  }, REMINDER_MS).unref()
  try {
    return await work()
  } finally {
    clearInterval(reminder)
  }
}

/** One long cell must not push a whole column off the screen. */
const WIDEST_COLUMN = 64

export function columns(rows: readonly (readonly string[])[]): string {
  const widths = (rows[0] ?? []).map((_, column) =>
    Math.min(
      WIDEST_COLUMN,
      rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0),
    ),
  )
  const padded = rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column]!)))
  return padded.map((row) => row.join('  ').trimEnd()).join('\n')
}

/** The application's modules may have left timers running, so the process is ended outright. */
export async function exit(code: number): Promise<never> {
  await new Promise((resolve) => toStdout('', resolve))
  await new Promise((resolve) => process.stderr.write('', resolve))
  process.exit(code)
}
