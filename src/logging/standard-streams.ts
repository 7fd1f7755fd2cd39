/** How much may wait for a reader that has stalled. */
const BACKLOG = 16 * 2 ** 20

let dropped = 0

/** Writes to the standard output, unless its reader is too far behind. */
export function toStdout(text: string): void {
  // Half of it must be read first, or a slow reader would get a notice for every line.
  if (process.stdout.writableLength > (dropped > 0 ? BACKLOG / 2 : BACKLOG)) {
    if (dropped++ === 0) notice('The standard output is not being read, so log lines are dropped.')
    return
  }
  if (dropped > 0) notice(`The standard output is read again; it missed ${dropped} log lines.`)
  dropped = 0
  process.stdout.write(text, afterStdout)
}

/** Tells of trouble with the log, which the log itself cannot. */
export function notice(text: string): void {
  if (process.stderr.writableLength <= BACKLOG) process.stderr.write(`${text}\n`, afterStderr)
}

/** A failed write is also an event, which ends the process if nobody listens. `console` does the same. */
const forgiving =
  (name: 'stdout' | 'stderr') =>
  (error?: Error | null): void => {
    if (error && process[name].listenerCount('error') === 0) process[name].once('error', () => {})
  }
const afterStdout = forgiving('stdout')
const afterStderr = forgiving('stderr')
