import { styleText } from 'node:util'
import { indent } from '../diagnostics/leaven-error.ts'

type Style = Parameters<typeof styleText>[0]

const LEVELS: Readonly<Record<number, readonly [string, Style]>> = {
  10: ['TRACE', 'gray'],
  20: ['DEBUG', 'blue'],
  30: [' INFO', 'green'],
  40: [' WARN', 'yellow'],
  50: ['ERROR', 'red'],
  60: ['FATAL', 'magenta'],
}

interface LogRecord {
  level: number
  time: number
  name?: unknown
  msg?: unknown
  err?: { stack?: unknown }
  [field: string]: unknown
}

/** Turns one JSON line into one that is meant for people. */
export function prettyLine(line: string, colors: boolean): string {
  const paint = (style: Style, text: string): string =>
    colors ? styleText(style, text, { validateStream: false }) : text
  const {
    level,
    time,
    name,
    msg,
    pid: _pid,
    hostname: _hostname,
    ...fields
  } = JSON.parse(line) as LogRecord
  const stack = typeof fields.err?.stack === 'string' ? fields.err.stack : undefined
  if (stack) delete fields.err
  const [label, style] = LEVELS[level] ?? ['     ', 'gray']
  const parts = [
    paint('gray', new Date(time).toTimeString().slice(0, 8)),
    paint(style, label),
    paint('cyan', printable(name ?? '').padEnd(12)),
    ...(msg === undefined ? [] : [printable(msg)]),
    ...Object.entries(fields).map(([field, value]) =>
      paint('gray', `${printable(field)}=${printable(value)}`),
    ),
  ]
  const trace = stack ? `\n${indent(stack.split('\n').map(printable).join('\n'), 4)}` : ''
  return `${parts.join(' ')}${trace}\n`
}

/** Text from a request must not forge a line, or drive the terminal. */
function printable(value: unknown): string {
  const text = typeof value === 'string' ? value : JSON.stringify(value)
  return text.replace(/\p{Cc}/gu, (control) =>
    control === '\n' ? '\\n' : `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )
}
