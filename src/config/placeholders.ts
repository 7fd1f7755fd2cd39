import { randomBytes, randomInt, randomUUID } from 'node:crypto'
import { failure } from '../diagnostics/errors.ts'
import { isSecretName } from '../diagnostics/secrets.ts'
import { beyondLimit, LIMITS, shortened } from './limits.ts'
import type { Layers } from './place.ts'
import type { Entry } from './source.ts'

export interface Resolution {
  readonly text: string
  /** The entries that its placeholders named. */
  readonly inputs: readonly Entry[]
}

interface Expansion {
  readonly entry: Entry
  /** At the position of each `{`, that of its `}`. Zero elsewhere. */
  readonly closers: Uint32Array
  readonly inputs: Entry[]
  readonly secret: boolean
}

/** Resolves `${key:default}`. An entry is resolved once, and keeps that value. */
export class Placeholders {
  layers: Layers
  readonly #resolutions = new Map<Entry, Resolution>()
  readonly #underway: Entry[] = []
  #depth = 0

  constructor(layers: Layers) {
    this.layers = layers
  }

  /** On the way to a secret, variables are taken as they are: `${` may be part of a password. */
  resolve(entry: Entry, secret = false): Resolution {
    let resolution = this.#resolutions.get(entry)
    if (!resolution) {
      const { kind } = entry.source
      const literal = kind === 'tree' || (secret && kind === 'variables')
      resolution =
        literal || !entry.text.includes('${')
          ? { text: entry.text, inputs: [] }
          : this.#expandEntry(entry, secret || isSecretName(entry.key))
      this.#resolutions.set(entry, resolution)
    }
    return resolution
  }

  /** The entry that a placeholder's name stands for. */
  find(name: string): Entry | undefined {
    const place = this.layers.at(name)
    place.read()
    // `port: ${PORT:80}` asks for the variable, though PORT is also a spelling of its own key.
    const isVariable = /^[A-Z\d_]+$/.test(name)
    const entries = place.branches.flatMap((branch) => branch.entry ?? [])
    for (const source of this.layers.sources) {
      const found = [source.variables.get(name), ...entries].find(
        (entry) => entry?.source === source && !(isVariable && this.#underway.includes(entry)),
      )
      if (found) return found
    }
    return undefined
  }

  #expandEntry(entry: Entry, secret: boolean): Resolution {
    if (this.#underway.includes(entry)) throw circular(this.#underway, entry)
    this.#underway.push(entry)
    try {
      const expansion = { entry, closers: closersIn(entry.text), inputs: [], secret }
      return { text: this.#expand(expansion, 0, entry.text.length), inputs: expansion.inputs }
    } finally {
      this.#underway.pop()
    }
  }

  #expand(expansion: Expansion, from: number, to: number): string {
    const { entry, closers } = expansion
    if (this.#depth >= LIMITS.placeholderDepth) throw tooFar(entry, 'levels', this.#depth)
    this.#depth++
    try {
      let result = ''
      let copied = from
      for (let at = from; at < to; at++) {
        if (!entry.text.startsWith('${', at)) continue
        const close = closers[at + 1]
        if (at > from && entry.text[at - 1] === '\\') {
          result += entry.text.slice(copied, at - 1)
          copied = at
        } else if (close) {
          result += entry.text.slice(copied, at) + this.#valueOf(expansion, at + 2, close)
          if (result.length > LIMITS.placeholderLength) {
            throw tooFar(entry, 'characters', LIMITS.placeholderLength)
          }
          at = close
          copied = close + 1
        }
      }
      return result + entry.text.slice(copied, to)
    } finally {
      this.#depth--
    }
  }

  #valueOf(expansion: Expansion, from: number, to: number): string {
    const { entry, closers, inputs, secret } = expansion
    let colon = from
    while (colon < to && entry.text[colon] !== ':') colon = (closers[colon] || colon) + 1
    const name = this.#expand(expansion, from, colon).trim()
    const input = this.find(name)
    if (input) {
      input.used = true
      inputs.push(input)
      return this.resolve(input, secret).text
    }
    const random = randomValue(name)
    if (random !== undefined) return random
    if (colon < to) {
      // `-1` is the usual way to say "no limit".
      if (/^-(?!1\s*$)/.test(entry.text.slice(colon + 1, to))) entry.shellDefault ??= name
      return this.#expand(expansion, colon + 1, to)
    }
    const shown = shortened(name)
    throw failure(
      'LEAVEN_CONFIG_PLACEHOLDER',
      `${entry.key} (${entry.origin}) uses \${${shown}}, which is not set.`,
      `Set ${shown}, give it a default as in \${${shown}:value}, or write \\\${ for a literal \${.`,
    )
  }
}

/** A warning for each value in effect that took the minus of a shell's `${name:-default}`. */
export function shellDefaults(entries: readonly Entry[], layers: Layers): string[] {
  return entries.flatMap((entry) => {
    const { key, origin, readAs, used, shellDefault: name } = entry
    // A display of all sources resolves those that nothing reads, or that are overridden, too.
    if (name === undefined || !(readAs ?? used)) return []
    const winner = layers.at(readAs ?? key).branches.find((branch) => branch.entry)?.entry
    if (winner && winner !== entry) return []
    return (
      `${key} (${origin}) uses the default of \${${name}:-...}, and here, unlike in a shell, the ` +
      `'-' is part of the value. Write \${${name}:...} without it, or set ${name} if it is meant.`
    )
  })
}

function closersIn(text: string): Uint32Array {
  const closers = new Uint32Array(text.length)
  const open: number[] = []
  for (let at = 0; at < text.length; at++) {
    if (text[at] === '{') open.push(at)
    else if (text[at] === '}' && open.length > 0) closers[open.pop()!] = at
  }
  return closers
}

function randomValue(name: string): string | undefined {
  if (name === 'random.uuid') return randomUUID()
  if (name === 'random.value') return randomBytes(16).toString('hex')
  const [match, first, second] =
    /^random\.(?:int|long)(?:[([] *(-?\d{1,14}) *(?:, *(-?\d{1,14}) *)?[)\]])?$/.exec(name) ?? []
  if (!match) return undefined
  const [least, bound] = second ? [Number(first), Number(second)] : [0, Number(first ?? 2 ** 31)]
  return least < bound ? String(randomInt(least, bound)) : undefined
}

function circular(underway: readonly Entry[], entry: Entry): Error {
  const chain = [...underway.slice(underway.indexOf(entry)), entry].map(({ key }) => key)
  return failure(
    'LEAVEN_CONFIG_PLACEHOLDER',
    `${entry.key} (${entry.origin}) refers to itself: ${chain.join(' → ')}`,
    'Give one of these keys a value that does not depend on the others.',
  )
}

function tooFar({ key, origin }: Entry, unit: string, limit: number): Error {
  return beyondLimit(
    `${key} (${origin}): its placeholders expand to more than ${limit} ${unit}.`,
    'Build the value from fewer placeholders.',
  )
}
