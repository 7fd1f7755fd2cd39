import { Allowance, LIMITS, tooMany } from '../limits.ts'
import { relaxed } from '../name.ts'
import { type Entry, Source } from '../source.ts'
import { syntaxError } from './text.ts'

type Assignment = Pick<Entry, 'key' | 'text' | 'origin'>

/** The keys from one `#---` to the next. */
interface Section {
  /** Its `#---` touches a comment, as the rules of a heading do. */
  readonly underHeading: boolean
  readonly assignments: Assignment[]
}

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' }
const INDENT = /^[ \t\f]*/
const BETWEEN = /[ \t\f]*[=:]?[ \t\f]*/y
const COMMENT = /^[ \t\f]*([#!])/
const SEPARATOR = /^[#!]---[ \t\f]*$/
const ACTIVATION = /^(?:leaven|spring)\.config\.activate\./

/** Reads `java.util.Properties` syntax, with `#---` or `!---` between documents. */
export function parseProperties(text: string, name: string): Source[] {
  const allowance = new Allowance()
  const documents: Source[] = []
  for (const { underHeading, assignments } of sectionsOf(text, name)) {
    // Keys that say when they apply are a document, whatever stands above them.
    if (!underHeading || assignments.some(({ key }) => ACTIVATION.test(relaxed(key)))) {
      documents.push(new Source(name, 'file', allowance))
    }
    for (const assignment of assignments) documents.at(-1)!.add(assignment)
  }
  return documents
}

function* sectionsOf(text: string, name: string): Generator<Section> {
  const lines = text.split('\n')
  let section: Section = { underHeading: false, assignments: [] }
  /** The `#` or `!` of the line above, if that is a comment. */
  let markAbove: string | undefined
  for (let index = 0; index < lines.length; index++) {
    const line = lines[index]!
    const mark = COMMENT.exec(line)?.[1]
    if (SEPARATOR.test(line)) {
      yield section
      section = {
        underHeading: mark === markAbove || commentFollows(lines, index),
        assignments: [],
      }
      if (!section.underHeading) markAbove = undefined
      continue
    }
    markAbove = mark
    const indent = INDENT.exec(line)![0].length
    if (mark || indent === line.length) continue

    const number = index + 1
    const parts = [line.slice(indent)]
    while (isEscaped(parts.at(-1)!, parts.at(-1)!.length)) {
      parts.push(parts.pop()!.slice(0, -1), (lines[++index] ?? '').replace(INDENT, ''))
    }
    const locate = (offset: number): string => `${name}:${number}:${indent + offset + 1}`
    for (const assignment of assignmentsIn(parts.join(''), locate)) {
      if (section.assignments.push(assignment) > LIMITS.keys) throw tooMany(name, 'keys')
    }
  }
  yield section
}

function commentFollows(lines: readonly string[], index: number): boolean {
  const below = lines[index + 1] ?? ''
  return COMMENT.test(below) && !SEPARATOR.test(below)
}

/** One for most lines; `key[]=a,b` gives one for each item. */
function* assignmentsIn(line: string, locate: (offset: number) => string): Generator<Assignment> {
  const keyEnd = indexOfUnescaped(line, ' \t\f=:', 0)
  BETWEEN.lastIndex = keyEnd
  let start = keyEnd + (BETWEEN.exec(line)?.[0].length ?? 0)
  const origin = locate(start)
  const key = unescape(line.slice(0, keyEnd), origin)
  if (!key.endsWith('[]')) return yield { key, text: unescape(line.slice(start), origin), origin }

  for (let index = 0; index === 0 || start < line.length; index++) {
    const end = indexOfUnescaped(line, ',', start)
    const text = unescape(trimmed(line.slice(start, end)), origin)
    yield { key: `${key.slice(0, -2)}[${index}]`, text, origin }
    start = end + 1
  }
}

/** Where the first of these characters is, or else the end. */
function indexOfUnescaped(line: string, characters: string, from: number): number {
  let at = from
  while (at < line.length && !characters.includes(line[at]!)) at += line[at] === '\\' ? 2 : 1
  return at
}

/** A space behind a backslash is meant. */
function trimmed(item: string): string {
  const end = item.trimEnd().length
  return item.slice(0, isEscaped(item, end) ? end + 1 : end).trimStart()
}

function isEscaped(text: string, position: number): boolean {
  let backslashes = 0
  while (text[position - 1 - backslashes] === '\\') backslashes++
  return backslashes % 2 === 1
}

function unescape(text: string, origin: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|\$\{|.)/gs, (whole, escaped: string) => {
    if (escaped.length === 5) return String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
    // Kept, so that the escape still stands when placeholders are resolved.
    if (escaped === '${') return whole
    if (escaped !== 'u') return ESCAPES[escaped] ?? escaped
    throw syntaxError(
      origin,
      '\\u is not followed by four hexadecimal digits.',
      'Complete the escape, or write \\\\ for a backslash, as in C:\\\\users.',
    )
  })
}
