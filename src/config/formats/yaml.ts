import { isAlias, isMap, isScalar, isSeq, type ParsedNode, type Scalar, type YAMLMap } from 'yaml'
import { Allowance, beyondLimit, LIMITS, tooDeep } from '../limits.ts'
import { labelsOf } from '../name.ts'
import { Source } from '../source.ts'
import { syntaxError } from './text.ts'
import { NO_BREAK_SPACE } from './yaml-errors.ts'
import { YamlParser } from './yaml-parser.ts'

type Mapping = YAMLMap.Parsed
type Value = ParsedNode | null

interface Path {
  readonly key: string
  readonly labels: readonly string[]
}

const NULL = /^(?:~|null|Null|NULL)$/
const CORE_TAG = /^tag:yaml\.org,2002:(?:str|int|float|bool|null|map|seq|binary|timestamp)$/

/** Reads each YAML document as a source. Every scalar stays the text that was typed. */
export function parseYaml(text: string, name: string): Source[] {
  const parser = new YamlParser(text, name)
  const locate = (offset: number): string => parser.locate(offset)
  const allowance = new Allowance()
  const budget = { aliased: 0 }
  return Array.from(parser.documents(), (contents) =>
    new Flattener(new Source(name, 'file', allowance), text, locate, budget).document(contents),
  )
}

class Flattener {
  readonly #source: Source
  readonly #text: string
  readonly #locate: (offset: number) => string
  readonly #budget: { aliased: number }
  readonly #targets = new Map<ParsedNode, ParsedNode>()
  readonly #aliased = new Set<ParsedNode>()

  constructor(
    source: Source,
    text: string,
    locate: (offset: number) => string,
    budget: { aliased: number },
  ) {
    this.#source = source
    this.#text = text
    this.#locate = locate
    this.#budget = budget
  }

  document(contents: Value): Source {
    if (contents === null || (isScalar(contents) && textOf(contents) === '')) return this.#source
    if (!isMap(contents)) {
      throw syntaxError(
        this.#at(contents),
        `the document is ${isSeq(contents) ? 'a list' : 'one piece of text'}, not keys and values.`,
        "Write 'key: value', with a space after the colon. 'key=value' belongs in a .properties file.",
      )
    }
    this.#link(contents, new Map(), 0)
    this.#flatten(contents, { key: '', labels: [] }, { copy: false, template: false })
    return this.#source
  }

  /** Finds each alias's anchor in one pass. An anchor counts once its node is complete. */
  #link(node: Value, anchors: Map<string, ParsedNode>, depth: number): void {
    if (node === null) return
    if (depth > LIMITS.nesting) throw tooDeep(this.#at(node))
    if (isAlias(node)) {
      const target = anchors.get(node.source)
      if (!target) throw this.#mustQuote(node, '*', 'an alias, and no earlier anchor has its name')
      this.#targets.set(node, target)
      this.#aliased.add(target)
      return
    }
    if (node.tag && !CORE_TAG.test(node.tag)) throw this.#mustQuote(node, '!', 'a tag')
    if (isSeq(node)) for (const item of node.items) this.#link(item, anchors, depth + 1)
    if (isMap(node)) {
      for (const { key, value } of node.items) {
        this.#link(key, anchors, depth + 1)
        this.#link(value, anchors, depth + 1)
      }
    }
    if (node.anchor) anchors.set(node.anchor, node)
  }

  /** A `copy` came through an alias. A `template` is what an alias points at, so it is in use. */
  #flatten(value: Value, path: Path, within: { copy: boolean; template: boolean }): void {
    const node = value && (this.#targets.get(value) ?? value)
    const copy = within.copy || node !== value
    const inside = { copy, template: within.template || (!copy && this.#aliased.has(node!)) }
    if (copy) this.#spend(value)
    const origin = node ? this.#at(node) : this.#source.name
    const branch = this.#source.branch(path.labels, origin)

    if ((isSeq(node) || isMap(node)) && node.items.length > 0) {
      if (isSeq(node) || node.flow) branch.collectionAt = origin
      if (isSeq(node)) {
        for (const [index, item] of node.items.entries()) {
          const labels = [...path.labels, String(index)]
          this.#flatten(item, { key: `${path.key}[${index}]`, labels }, inside)
        }
        return
      }
      for (const [name, { item, merged }] of this.#pairs(node, 0)) {
        const key =
          path.key === '' || name.startsWith('[') ? path.key + name : `${path.key}.${name}`
        const labels = [...path.labels, ...labelsOf(name)]
        this.#flatten(item, { key, labels }, { ...inside, copy: copy || merged })
      }
      return
    }

    const text = isScalar(node) ? textOf(node) : ''
    if (isScalar(node) && node.anchor && text === '' && !this.#aliased.has(node)) {
      throw this.#mustQuote(node, '&', 'an anchor')
    }
    if (branch.entry && branch.entry.text !== text) {
      throw duplicate(path.key, branch.entry.origin, origin)
    }
    const looksLikePair = isScalar(node) && this.#looksLikePair(node, text)
    this.#source.add(
      { key: path.key, text, origin, looksLikePair, used: inside.template },
      path.labels,
    )
  }

  /** A mapping's own keys, then those that `<<` brings in; the first mention wins. */
  #pairs(mapping: Mapping, depth: number): Map<string, { item: Value; merged: boolean }> {
    if (depth > LIMITS.nesting) throw tooDeep(this.#at(mapping))
    const pairs = new Map<string, { item: Value; merged: boolean }>()
    const keys = new Map<string, ParsedNode>()
    const merges: Value[] = []
    for (const pair of mapping.items) {
      const key = this.#targets.get(pair.key) ?? pair.key
      const name = this.#nameOf(key, mapping)
      if (name === '<<' && isScalar(key) && key.type === 'PLAIN') {
        const merged = pair.value && (this.#targets.get(pair.value) ?? pair.value)
        for (const item of isSeq(merged) ? merged.items : [merged]) merges.push(item)
        continue
      }
      if (name.startsWith('\u00a0')) throw syntaxError(this.#at(pair.key), ...NO_BREAK_SPACE)
      const earlier = keys.get(name)
      if (earlier) throw duplicate(name, this.#at(earlier), this.#at(pair.key))
      keys.set(name, pair.key)
      pairs.set(name, { item: pair.value, merged: false })
    }
    for (const merge of merges) {
      const other = merge && (this.#targets.get(merge) ?? merge)
      if (!isMap(other)) {
        const origin = this.#at(merge ?? mapping)
        throw syntaxError(origin, "'<<' merges only mappings.", "Write '<<: *anchor'.")
      }
      for (const [name, { item }] of this.#pairs(other, depth + 1)) {
        this.#spend(merge)
        if (!pairs.has(name)) pairs.set(name, { item, merged: true })
      }
    }
    return pairs
  }

  #nameOf(key: Value, mapping: Mapping): string {
    if (isScalar(key)) return String(key.value)
    // `[/cart/**]: open` without quotes is a list of one, and is meant as a bracketed key.
    const only = isSeq(key) && key.items.length === 1 ? key.items[0] : undefined
    if (isScalar(only)) return `[${String(only.value)}]`
    throw syntaxError(
      this.#at(key ?? mapping),
      'a key must be text. A template such as {{name}} that was not filled in looks like this.',
      'Fill in the template, or put the text in quotes.',
    )
  }

  #looksLikePair(node: Scalar.Parsed, text: string): boolean {
    if (node.type !== 'PLAIN' || !/^[\w.-]+:\S/.test(text)) return false
    let before = node.range[0] - 1
    while (this.#text[before] === ' ') before--
    return this.#text[before] === '\n' || this.#text[before] === '-'
  }

  #spend(node: Value): void {
    if (++this.#budget.aliased <= LIMITS.aliasedValues) return
    throw beyondLimit(
      `${node ? this.#at(node) : this.#source.name}: aliases expand to more than ` +
        `${LIMITS.aliasedValues} values.`,
      'Use fewer aliases of aliases.',
    )
  }

  #mustQuote(node: ParsedNode, mark: string, meaning: string): Error {
    return syntaxError(
      this.#at(node),
      `the value starts with '${mark}', which YAML reads as ${meaning}.`,
      'If it is meant as text, put it in quotes.',
    )
  }

  #at(node: ParsedNode): string {
    return this.#locate(node.range[0])
  }
}

function textOf(node: Scalar): string {
  const text = typeof node.value === 'string' ? node.value : (node.source ?? '')
  return node.type === 'PLAIN' && !node.tag && NULL.test(text) ? '' : text
}

function duplicate(key: string, first: string, second: string): Error {
  return syntaxError(
    second,
    `duplicate key '${key}'. It is also at ${first}.`,
    'Merge the two, or remove one.',
  )
}
