import { endOf, tokenAt } from '../sql-tokens.ts'

/** What the driver must know of a statement's text. */
export interface Outline {
  /** Without the semicolon and the comments around it, so that it can be part of another. */
  readonly text: string
  /** How many parameters it takes. */
  readonly parameters: number
  /** The table that it inserts into or updates, after its schema if it names one, as written. */
  readonly target: readonly string[] | undefined
  readonly isUpsert: boolean
  /** The text up to and with `returning`, and the items that follow. */
  readonly returning: { readonly head: string; readonly items: readonly string[] } | undefined
}

interface Token {
  readonly word: string
  readonly start: number
  readonly end: number
}

/** A parameter, or a name without quotes. */
const WORD = /\?\d*|[\w$\x80-\uffff]+/y

export function outlineOf(sql: string): Outline {
  // Those outside brackets, and the outermost brackets themselves.
  const tokens: Token[] = []
  let [depth, parameters] = [0, 0]
  for (let start = 0, end; start < sql.length; start = end) {
    const { kind, end: tokenEnd } = tokenAt(sql, start, 'sqlite')
    end = (kind === 'code' && endOf(WORD, sql, start)) || tokenEnd
    const word = sql.slice(start, end)
    if (kind === 'blank' || kind === 'unclosed' || word === ';') continue
    if (word[0] === '?') parameters = Math.max(parameters, Number(word.slice(1)) || parameters + 1)
    if (word === ')') depth--
    if (depth === 0) tokens.push({ word: word.toLowerCase(), start, end })
    if (word === '(') depth++
  }
  const words = tokens.map(({ word }) => word)
  const textOf = (from: number, to: number): string =>
    sql.slice(tokens[from]?.start, tokens[to - 1]?.end)

  const verb = words.findIndex((word) => word === 'into' || word === 'update')
  const name = verb + (words[verb + 1] === 'or' ? 3 : 1)
  const parts = words[name + 1] === '.' ? [name, name + 2] : [name]

  const first = words.indexOf('returning') + 1
  const items = []
  for (let from = first, at = first; first > 0 && at <= words.length; at++) {
    if (at < words.length && words[at] !== ',') continue
    items.push(textOf(from, at))
    from = at + 1
  }
  return {
    text: textOf(0, tokens.length),
    parameters,
    target: verb < 0 ? undefined : parts.map((at) => textOf(at, at + 1)),
    isUpsert: words.some((word, at) => word === 'do' && words[at + 1] === 'update'),
    returning: first > 0 ? { head: textOf(0, first), items } : undefined,
  }
}

export function quoteName(name: string): string {
  return `"${name.replaceAll('"', '""')}"`
}

export function unquoteName(name: string): string {
  const quote = /^["'`[]/.exec(name)?.[0]
  if (quote === undefined) return name
  return quote === '[' ? name.slice(1, -1) : name.slice(1, -1).replaceAll(quote + quote, quote)
}
