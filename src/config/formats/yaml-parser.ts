import { Composer, CST, type ErrorCode, Lexer, LineCounter, type ParsedNode, Parser } from 'yaml'
import type { LeavenError } from '../../diagnostics/leaven-error.ts'
import { LIMITS, tooDeep, tooMany } from '../limits.ts'
import { explainYamlError, notClosed } from './yaml-errors.ts'

/** The library's check for duplicate keys is quadratic. */
const OPTIONS = { schema: 'failsafe', uniqueKeys: false }
/** Besides its collections, the parser's stack holds the document and a scalar. */
const DEEPEST_STACK = LIMITS.nesting + 3
const END_OF_VALUE = /[ \t]*(?:[\n,:\]}]|$)|[ \t]+#/y
const BLOCK_ITEMS = new Set<unknown>(['seq-item-ind', 'explicit-key-ind', 'map-value-ind'])
const CLOSERS: Readonly<Record<string, string>> = { '[': ']', '{': '}' }

/**
 * Runs the library's three stages by hand: its own `parse` holds a whole file in memory before any
 * limit can be checked, and wants more indentation than Spring Boot does.
 */
export class YamlParser {
  readonly #text: string
  readonly #name: string
  readonly #lines = new LineCounter()
  /** The offsets of the brackets that are open. */
  readonly #brackets: number[] = []
  #tokens = 0
  #items = 0

  constructor(text: string, name: string) {
    this.#text = text
    this.#name = name
    this.#lines.addNewLine(0)
  }

  locate(offset: number): string {
    const { line, col } = this.#lines.linePos(offset)
    return `${this.#name}:${line}:${col}`
  }

  /** The contents of each document. */
  *documents(): Generator<ParsedNode | null> {
    let fault: LeavenError | undefined
    // Left to itself, the composer collects every error, which may be a million.
    const onError = (where: Where, code: ErrorCode, _: string, isWarning?: boolean): void => {
      if (!isWarning) throw (fault ??= this.#explain(code, offsetOf(where)))
    }
    const composer = Object.assign(new Composer(OPTIONS), { onError }) as unknown as Composer
    yield* this.#compose(composer)
    for (const { contents } of composer.end()) yield contents
  }

  /** Apart, so that the tokens of the last document are let go before that document is read. */
  *#compose(composer: Composer): Generator<ParsedNode | null> {
    for (const token of this.#parse()) {
      if (token.type === 'error') throw this.#explain('UNEXPECTED_TOKEN', token.offset)
      for (const { contents } of composer.next(token)) yield contents
    }
  }

  *#parse(): Generator<CST.Token> {
    const parser = new Parser()
    let isText = false
    for (const lexeme of lenientLexer().lex(this.#text)) {
      const { offset } = parser
      const type: CST.TokenType | null = isText ? null : CST.tokenType(lexeme)
      isText = type === 'scalar'
      if (!isText) this.#count(type, lexeme, offset)
      this.#checkClosing(type, lexeme, offset)
      yield* parser.next(lexeme)
      if (parser.stack.length > DEEPEST_STACK) throw tooDeep(this.locate(offset))
    }
    if (this.#brackets.length > 0) throw this.#unclosedBracket()
    yield* parser.end()
  }

  /** The library takes memory for each item, each token, and each line of a scalar. */
  #count(type: CST.TokenType | null, lexeme: string, offset: number): void {
    const isItem = this.#brackets.length > 0 ? type === 'comma' : BLOCK_ITEMS.has(type)
    if (isItem && ++this.#items > LIMITS.keys) throw tooMany(this.#name, 'keys')
    if (lexeme !== '\n') this.#tokens++
    for (let at = lexeme.indexOf('\n'); at >= 0; at = lexeme.indexOf('\n', at + 1)) {
      this.#lines.addNewLine(offset + at + 1)
      this.#tokens++
    }
    if (this.#tokens > LIMITS.tokens) throw tooMany(this.#name, 'tokens')
  }

  /** What is left open swallows the lines below it, so the fault is reported where it opens. */
  #checkClosing(type: CST.TokenType | null, lexeme: string, offset: number): void {
    switch (type) {
      case 'single-quoted-scalar':
      case 'double-quoted-scalar': {
        const inside = lexeme.slice(1).replace(lexeme[0] === '"' ? /\\[\\"]/g : /''/g, '')
        if (!inside.endsWith(lexeme[0]!)) throw notClosed('quote', this.locate(offset))
        return this.#checkEnd('quote', offset, offset + lexeme.length)
      }
      case 'flow-seq-start':
      case 'flow-map-start':
        return void this.#brackets.push(offset)
      case 'flow-seq-end':
      case 'flow-map-end': {
        const start = this.#brackets.at(-1)
        if (start === undefined) return
        if (lexeme !== CLOSERS[this.#text[start]!]) throw this.#unclosedBracket()
        this.#brackets.pop()
        if (this.#brackets.length === 0) this.#checkEnd('bracket', start, offset + 1)
        return
      }
      case 'flow-error-end':
        throw this.#unclosedBracket()
      default:
    }
  }

  /** A mark in the middle of a later line was most likely not meant to close this one. */
  #checkEnd(mark: 'quote' | 'bracket', start: number, end: number): void {
    END_OF_VALUE.lastIndex = end
    if (END_OF_VALUE.test(this.#text)) return
    const { line } = this.#lines.linePos(end - 1)
    if (line > this.#lines.linePos(start).line) throw notClosed(mark, this.locate(start), line)
  }

  #unclosedBracket(): LeavenError {
    return notClosed('bracket', this.locate(this.#brackets.at(-1)!))
  }

  #explain(code: ErrorCode, offset: number): LeavenError {
    return explainYamlError(code, this.#text, offset, this.locate(offset))
  }
}

type Where = number | readonly [number, ...number[]] | { readonly offset: number }

function offsetOf(where: Where): number {
  return typeof where === 'number' ? where : 'offset' in where ? where.offset : where[0]
}

/** What the lexer keeps private. The library is bundled, so these cannot change under us. */
interface LexerInternals {
  /** How far the next line must be indented to go on with the current value. */
  indentNext: number
  parseQuotedScalar(): Generator<string, unknown>
  parseFlowCollection(): Generator<string, unknown>
}

/** As in SnakeYAML, indentation means nothing between quotes or brackets. */
function lenientLexer(): Lexer {
  const lexer = new Lexer()
  const internals = lexer as unknown as LexerInternals
  for (const step of ['parseQuotedScalar', 'parseFlowCollection'] as const) {
    const strict = internals[step].bind(lexer)
    internals[step] = function* () {
      const { indentNext } = internals
      internals.indentNext = 0
      const next = yield* strict()
      internals.indentNext = indentNext
      return next
    }
  }
  return lexer
}
