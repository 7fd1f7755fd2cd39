import type { Dialect } from './data-source.ts'

const MODIFIERS = new Set('or replace temp temporary aggregate'.split(' '))
const ROUTINES = new Set('trigger procedure function event'.split(' '))
const COMPOUNDS = new Set('if case loop while repeat for'.split(' '))
/** The statements in which one of those words can be a function, or a part of a clause. */
const SIMPLE =
  /^(?:select|with|values|set|insert|replace|update|delete|return|call|do|create|alter|drop|rename|show|explain|execute|grant|revoke)$/
/** After these comes a name or a value, so `begin` and `end` are columns there. */
const BEFORE_A_VALUE =
  /^(?:[^\w)'"`]|select|set|where|and|or|not|by|on|as|into|when|then|else|case|between|return|declare|trigger|procedure|function|event)$/

/**
 * Follows the words of one statement, to tell whether a semicolon ends it. `begin` and `end` may be
 * names, so they count only where a statement can start.
 */
export class Nesting {
  readonly #dialect: Dialect
  /** `head` is before it is known what the statement creates. */
  #phase: 'head' | 'routine' | 'plain' = 'head'
  #brackets = 0
  #blocks = 0
  /** Open `case` expressions, whose `then` and `end` say nothing about blocks. */
  #cases = 0
  #isAtStart = true
  #hasDefiner = false
  /** In the head of a routine or a handler, whose end no word marks. */
  #awaitsBody = false
  /** The first word of the innermost statement. */
  #verb = ''
  #previous = ''

  constructor(dialect: Dialect) {
    this.#dialect = dialect
  }

  get isOpen(): boolean {
    return this.#brackets > 0 || this.#blocks > 0
  }

  read(token: string): void {
    if (token === '(') this.#brackets++
    if (token === ')') this.#brackets--
    if (this.#phase === 'plain') return
    const word = token.toLowerCase()
    const isAtStart = this.#isAtStart
    this.#isAtStart = word === ';'
    if (isAtStart) this.#verb = word
    if (this.#phase === 'head') this.#readHead(word)
    else if (isAtStart && word === 'end') this.#blocks--
    else if (this.#dialect === 'mysql') this.#readMysql(word, isAtStart)
    else if (this.#dialect === 'postgres' && this.#previous === 'begin' && word === 'atomic')
      this.#open(true)
    this.#previous = word
  }

  #readHead(word: string): void {
    const isMysql = this.#dialect === 'mysql'
    if (this.#previous === '') {
      if (isMysql && COMPOUNDS.has(word)) this.#open(word === 'loop' || word === 'repeat')
      else if (!['create', 'alter', 'begin'].includes(word)) this.#phase = 'plain'
    } else if (this.#verb === 'begin') {
      if (isMysql && word === 'atomic') this.#open(true)
      else if (word !== 'not') this.#phase = 'plain'
    } else if (ROUTINES.has(word) && this.#previous !== '=') {
      this.#phase = 'routine'
      this.#awaitsBody = word === 'procedure' || word === 'function'
      // Its body is not optional there.
      if (this.#dialect === 'sqlite') this.#open(false)
    } else if (word === 'definer') this.#hasDefiner = true
    else if (this.#hasDefiner ? word === 'view' : !MODIFIERS.has(word)) this.#phase = 'plain'
  }

  #readMysql(word: string, isAtStart: boolean): void {
    if (this.#brackets > 0) return
    const previous = this.#previous
    const isInHead = this.#blocks === 0
    const beginsBody = this.#awaitsBody && !BEFORE_A_VALUE.test(previous)
    if (word === ';' || (SIMPLE.test(word) && !/^(?:character|returns)$/.test(previous)))
      this.#awaitsBody = false
    else if (
      (previous === 'each' && word === 'row') ||
      (previous === 'handler' && word === 'for' && this.#verb === 'declare')
    )
      this.#awaitsBody = true

    if (word === ';') this.#cases = 0
    else if (word === 'begin') {
      const mayOpen = isInHead || this.#verb === 'declare'
      if (isAtStart || (mayOpen && !BEFORE_A_VALUE.test(previous))) this.#open(true)
    } else if ((isAtStart || beginsBody) && COMPOUNDS.has(word))
      this.#open(word === 'loop' || word === 'repeat')
    else if (word === 'case' && this.#verb !== 'end') this.#cases++
    else if (this.#cases > 0)
      this.#cases -= Number(word === 'end' && !BEFORE_A_VALUE.test(previous))
    else if (word === 'repeat' && previous === 'end' && this.#verb === 'until') this.#blocks--
    else {
      this.#isAtStart =
        ['then', 'else', ':', 'atomic'].includes(word) ||
        (word === 'do' && !isAtStart) ||
        (word === 'row' && isInHead)
    }
  }

  #open(isStatementNext: boolean): void {
    this.#phase = 'routine'
    this.#blocks++
    this.#awaitsBody = false
    this.#isAtStart = isStatementNext
  }
}
