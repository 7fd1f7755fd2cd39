// Finds what a module reaches at run time, behind the bundler's back, by working out the
// expressions that make paths and names.
import { dirname, isAbsolute, join } from 'node:path'
import { unescape } from 'node:querystring'
import { isBundled, isString, stringsAmong, unquoted } from './tokens.ts'

/** Stands for a part of a path or name that is known only at run time. */
export const UNKNOWN = '\0'

/** `read`: as data. `start`: in a thread or process. `load`: as a module. `pass`: who knows. */
export type Use = 'read' | 'start' | 'load' | 'pass'

export interface Reference {
  /** `path` is absolute. `specifier` is a module's name. `guess` may start at the root. */
  readonly kind: 'path' | 'specifier' | 'guess'
  readonly text: string
  readonly use: Use
  /** The string in the code that it ends with. */
  readonly literal?: string | undefined
}

interface Value {
  /** A `name` is that of a variable or function, such as `path.join`. */
  readonly kind: 'path' | 'text' | 'name'
  readonly text: string
  readonly literal?: string | undefined
}

const DATA_FILE = /\w\.(?![cm]?[jt]sx?$)\w+$/
const NOTHING: Value = { kind: 'name', text: '' }
/** What `createRequire` returns. The bundler follows only the global `require`. */
const OWN_REQUIRE = 'createRequire()'
const GLOBAL_LOADERS = ['import', 'require']
const LOADERS = /^(?:import|import\.meta\.resolve|(?:require|createRequire\(\))(?:\.resolve)?)$/
const SAME = /^(?:fileURLToPath|pathToFileURL|normalize|realpathSync|String|decodeURI\w*)$/
const READERS = /^(?:read\w*|open\w*|createReadStream|sendFile|copyFile\w*)$/
const STARTERS = /^(?:Worker|fork|spawn\w*|execFile\w*)$/
const HARMLESS =
  /^(?:run|basename|relative|log|debug|write\w*|append\w*|mkdir\w*|createWriteStream)$/

export function referencesIn(tokens: readonly string[], file: string): Reference[] {
  const reader = new Reader(tokens, file)
  // A function may use a constant that is declared below it.
  reader.read()
  const found = reader.read()
  const others = found.filter(({ text, use }) => text !== file || use !== 'pass')
  if (others.length === found.length) return found

  // The module hands its own path to a function, which may look for any of its names beside it.
  const named = tokens.filter((_, index) => !/^(?:from|import)$/.test(tokens[index - 1] ?? ''))
  const names = [
    ...stringsAmong(named).filter((text) => DATA_FILE.test(text)),
    ...found.filter(({ kind }) => kind === 'guess').map(({ text }) => text),
  ]
  const beside = names.map((text) => join(dirname(file), text))
  return [...others, ...beside.map((text): Reference => ({ kind: 'path', text, use: 'pass' }))]
}

class Reader {
  readonly #tokens: readonly string[]
  readonly #file: string
  /** Scopes are not told apart. A wrong guess names a file that does not exist, or one too many. */
  readonly #variables: Map<string, Value>
  #found: Reference[] = []
  #at = 0

  constructor(tokens: readonly string[], file: string) {
    const [own, folder] = [path(file), path(dirname(file))]
    this.#tokens = tokens
    this.#file = file
    this.#variables = new Map([
      ['import.meta.url', own],
      ['import.meta.filename', own],
      ['import.meta.dirname', folder],
      ['__filename', own],
      ['__dirname', folder],
    ])
  }

  read(): Reference[] {
    ;[this.#found, this.#at] = [[], 0]
    while (this.#at < this.#tokens.length) this.#pass(this.#list())
    return this.#found
  }

  /** Reads up to a closing bracket. An item that is more than one expression has no value. */
  #list(): Value[] {
    const items: Value[][] = [[]]
    while (this.#at < this.#tokens.length && !this.#take(')') && !this.#take(']')) {
      if (this.#take(',')) items.push([])
      else items.at(-1)!.push(this.#sum())
    }
    return items.map((parts) => (parts.length === 1 ? parts[0]! : this.#pass(parts)))
  }

  #sum(): Value {
    const parts = [this.#chain()]
    while (this.#take('+')) parts.push(this.#chain())
    return parts.length === 1 ? parts[0]! : this.#concat(parts)
  }

  #chain(): Value {
    this.#take('new')
    let value = this.#primary()
    for (;;) {
      if (value !== NOTHING && this.#take('(')) value = this.#call(value)
      else if (this.#take('.') || this.#take('?.')) value = this.#member(value)
      else return value
    }
  }

  #primary(): Value {
    if (/^[,)\]]?$/.test(this.#peek())) return NOTHING
    const before = this.#peek(-1)
    const token = this.#tokens[this.#at++]!
    if (isString(token)) return { kind: 'text', text: unquoted(token), literal: unquoted(token) }
    if (token === '(') return this.#group()
    if (token === '[') return this.#pass(this.#list())
    if (!/^[\w$]+$/.test(token) || /^(?:return|await|default)$/.test(token)) return NOTHING
    if (this.#peek() === 'as') this.#variables.set(this.#peek(1), name(token))
    if (this.#take('=')) return this.#assign(token, before)
    return this.#variables.get(token) ?? name(token)
  }

  /** Such as `(0, path.join)`, which compilers write. */
  #group(): Value {
    const values = this.#list()
    this.#pass(values.slice(0, -1))
    return values.at(-1)!
  }

  #assign(variable: string, declaration: string): Value {
    const value = this.#sum()
    const isWhole = this.#peek() === ';' || this.#peek() === ','
    const isText = value.kind === 'text' && declaration.endsWith('const')
    const isLoader = value.kind === 'name' && LOADERS.test(value.text)
    if (!isWhole || !(value.kind === 'path' || isText || isLoader)) return this.#pass([value])
    this.#variables.set(variable, value)
    return declaration.startsWith('export') ? value : NOTHING
  }

  #member(value: Value): Value {
    const member = /^[\w$]+$/.test(this.#peek()) ? this.#tokens[this.#at++]! : ''
    if (value.kind === 'name') {
      const dotted = `${value.text}.${member}`
      return this.#variables.get(dotted) ?? name(dotted)
    }
    if (!this.#take('(')) return /^(?:href|pathname)$/.test(member) ? value : NOTHING
    const args = this.#list()
    if (member === 'concat') return this.#concat([value, ...args])
    if (member === 'toString') return value
    if (value.kind !== 'path' || !/^(?:replace|slice|substring)/.test(member)) return NOTHING
    return value.text === this.#file ? this.#anyNeighbour() : value
  }

  #call(callee: Value): Value {
    const start = this.#at
    const args = this.#list()
    if (callee.kind !== 'name') return this.#pass([callee, ...args])
    const [first = NOTHING, second] = args
    const called = callee.text.slice(callee.text.lastIndexOf('.') + 1)
    if (LOADERS.test(callee.text)) {
      const isGlobal = GLOBAL_LOADERS.includes(callee.text)
      const written = this.#tokens.slice(start, this.#at - 1)
      const isMethod = this.#peek() === '{' || written.length === 0
      return isMethod || (isGlobal && isBundled(written)) ? NOTHING : this.#load(callee.text, first)
    }
    if (called === 'createRequire') return name(OWN_REQUIRE)
    if (SAME.test(called)) return first
    if (called === 'dirname' && first.kind === 'path') return path(dirname(join(first.text)))
    if (called === 'URL' && second?.kind === 'path') return urlOf(first, second)
    if (called === 'join' || called === 'resolve') return this.#join(args)
    if (HARMLESS.test(called)) return NOTHING
    const use = READERS.test(called) ? 'read' : STARTERS.test(called) ? 'start' : 'pass'
    if (first.kind === 'text' && use !== 'pass') this.#found.push({ ...first, kind: 'guess', use })
    return this.#pass(args, use)
  }

  #concat(parts: readonly Value[]): Value {
    const whole = this.#glue(parts, '')
    const [, below = ''] = /^\0\/([^\0]+)$/.exec(whole.text) ?? []
    if (DATA_FILE.test(below)) this.#found.push({ kind: 'guess', text: below, use: 'read' })
    return whole
  }

  #join(args: readonly Value[]): Value {
    const [first, ...rest] = args
    if (first?.kind === 'name' && rest[0]?.kind === 'text') {
      this.#found.push({ ...this.#glue(rest, '/'), kind: 'guess', use: 'read' })
    }
    const joined = this.#glue(args, '/')
    return joined.kind === 'path' ? { ...joined, text: join(joined.text) } : joined
  }

  #load(loader: string, target: Value): Value {
    if (target.kind === 'path') return this.#pass([target], 'load')
    const text = target.kind === 'text' ? target.text : UNKNOWN
    const use = loader.endsWith('resolve') ? 'pass' : 'load'
    // esbuild bundles what such a pattern matches, and finds it only by its whole name.
    const isPattern = GLOBAL_LOADERS.includes(loader) && text.includes(UNKNOWN)
    if (text.startsWith('.') && !isPattern) {
      const file = urlOf(target, path(this.#file))
      return use === 'pass' ? file : this.#pass([file], use)
    }
    this.#found.push({ kind: 'specifier', text, use })
    return NOTHING
  }

  /** Puts strings together. Only what starts as a path is one. */
  #glue(parts: readonly Value[], separator: string): Value {
    const isPrefixed = parts[0]?.kind === 'text' && /^(?:file:\/\/)?$/.test(parts[0].text)
    const [first, ...rest] = parts.slice(isPrefixed ? 1 : 0)
    this.#pass(rest)
    const texts = rest.map(({ kind, text }) => (kind === 'text' ? text : UNKNOWN))
    return {
      kind: first?.kind === 'path' ? 'path' : 'text',
      text: [!first || first.kind === 'name' ? UNKNOWN : first.text, ...texts].join(separator),
      literal: parts.at(-1)?.literal,
    }
  }

  /** Notes the paths among values that go where this cannot follow. */
  #pass(values: readonly Value[], use: Use = 'pass'): Value {
    for (const given of values) {
      const value = given.text === 'import.meta' ? this.#anyNeighbour() : given
      if (value.kind === 'path') this.#found.push({ ...value, kind: 'path', use })
    }
    return NOTHING
  }

  #anyNeighbour(): Value {
    return path(`${dirname(this.#file)}/${UNKNOWN}`)
  }

  #peek(offset = 0): string {
    return this.#tokens[this.#at + offset] ?? ''
  }

  #take(token: string): boolean {
    const isNext = this.#peek() === token
    if (isNext) this.#at++
    return isNext
  }
}

function urlOf(target: Value, base: Value): Value {
  const written = target.kind === 'text' ? target.text : UNKNOWN
  if (isAbsolute(written) || /^\w+:/.test(written)) return NOTHING
  const folder = base.text.endsWith('/') ? base.text : dirname(base.text)
  const decoded = unescape(written.replace(/[?#].*/, '').replace(/(?<=^|\/)\.\.?$/, '$&/'))
  return { kind: 'path', text: join(folder, decoded), literal: target.literal }
}

function path(text: string): Value {
  return { kind: 'path', text }
}

function name(text: string): Value {
  return { kind: 'name', text }
}
