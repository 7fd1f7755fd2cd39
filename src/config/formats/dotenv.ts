import { LIMITS, tooMany } from '../limits.ts'
import { syntaxError } from './text.ts'

export interface Variable {
  readonly name: string
  readonly text: string
  readonly origin: string
}

const BLANK = /[^\S\n]*(?:#[^\n]*)?(?:\n|$)/y
const ASSIGNMENT = /[^\S\n]*(?:export[^\S\n]+)?([\w.-]+)[^\S\n]*=/y
const ESCAPES: Readonly<Record<string, string>> = { n: '\n', r: '\r', t: '\t' }

/** Reads `NAME=value` lines. As in YAML, `#` starts a comment only after white space. */
export function parseDotenv(text: string, file: string): Variable[] {
  const variables: Variable[] = []
  let position = 0
  let line = 1
  const advance = (to: number): void => {
    for (; position < to; position++) if (text[position] === '\n') line++
  }
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position
    const match = pattern.exec(text)
    if (match) advance(pattern.lastIndex)
    return match
  }

  while (position < text.length) {
    if (take(BLANK)) continue
    if (variables.length === LIMITS.keys) throw tooMany(file, 'keys')
    const [assignment, name] = take(ASSIGNMENT) ?? []
    if (assignment === undefined || name === undefined) {
      throw syntaxError(
        `${file}:${line}`,
        'the line is neither NAME=value nor a comment.',
        'Write NAME=value. Put a value of several lines in double quotes.',
      )
    }
    const origin = `${file}:${line}:${assignment.length + 1}`
    const quote = take(/[^\S\n]*(["'`])/y)?.[1]
    if (quote === undefined) {
      const rest = take(/[^\n]*/y)![0]
      variables.push({ name, text: rest.split(/\s#/, 1)[0]!.trim(), origin })
      continue
    }
    let end = position
    while (end < text.length && text[end] !== quote) {
      end += quote === '"' && text[end] === '\\' ? 2 : 1
    }
    const quoted = text.slice(position, end)
    advance(Math.min(end + 1, text.length))
    if (end >= text.length || !take(BLANK)) {
      throw syntaxError(
        origin,
        `the value of ${name} starts with ${quote}, and does not end with it.`,
        'Close the quote. If it is part of the value, put the value in the other kind of quotes.',
      )
    }
    variables.push({ name, text: quote === '"' ? unescape(quoted) : quoted, origin })
  }
  return variables
}

function unescape(text: string): string {
  return text.replace(/\\([nrt"\\])/g, (_, escaped: string) => ESCAPES[escaped] ?? escaped)
}
