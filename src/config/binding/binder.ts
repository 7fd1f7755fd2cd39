import { failure } from '../../diagnostics/errors.ts'
import { LeavenError } from '../../diagnostics/leaven-error.ts'
import { joinKey } from '../name.ts'
import type { Place } from '../place.ts'
import type { Placeholders } from '../placeholders.ts'
import type { Entry } from '../source.ts'
import type { Check } from './constraints.ts'
import { hasIndexes, listAt, splitEntry } from './lists.ts'
import { membersAt } from './maps.ts'
import { badValue, deprecation, missingValue } from './problems.ts'
import { acceptsEmpty, convert, expectation } from './scalars.ts'
import { alternativesOf, fieldsOf, itemsOf, type Schema, shapeOf, valuesOf } from './schema.ts'

/** A single value of a bound group, and the entry that gave it; none for a default. */
export interface Leaf {
  readonly key: string
  readonly value: unknown
  readonly schema: Schema
  readonly entry?: Entry
}

/** Stands for a value that was set and is wrong, so that it is not reported as missing too. */
const FAULTY = Symbol('faulty')

/** Walks a schema and the sources side by side. It collects problems instead of throwing them. */
export class Binder {
  readonly problems: LeavenError[] = []
  readonly warnings: string[] = []
  readonly checks: Check[] = []
  readonly leaves: Leaf[] = []
  /** Every key that the schema has, set or not. */
  readonly keys: string[] = []
  readonly #placeholders: Placeholders
  /** Counts the values that sources gave, to tell whether an optional group was touched. */
  #given = 0

  constructor(placeholders: Placeholders) {
    this.#placeholders = placeholders
  }

  bind(place: Place, schema: Schema, required = true): unknown {
    const { problems, checks, leaves } = this
    const before = [this.#given, problems.length, checks.length, leaves.length] as const
    let value = this.#guarded(() => this.#valueAt(place, schema))
    if (this.#given > before[0]) {
      if (schema.deprecated) this.#deprecated(place, schema)
    } else if (value !== FAULTY && (!required || schema.default !== undefined)) {
      // Nothing under an optional group is set, so neither its defaults nor its demands count.
      if (shapeOf(schema) !== 'object' || schema.default === undefined) value = undefined
      if (value === undefined) [, problems.length, checks.length, leaves.length] = before
    }

    if (value === undefined && schema.default !== undefined) {
      value = deepFreeze(structuredClone(schema.default))
      leaves.push({ key: place.key, value, schema })
      return value
    }
    if (value === undefined && required) problems.push(missingValue(place.key, schema))
    return value === FAULTY ? undefined : value
  }

  #valueAt(place: Place, schema: Schema): unknown {
    switch (shapeOf(schema)) {
      case 'scalar':
        return this.#scalar(place, schema)
      case 'object':
        return this.#object(place, schema)
      case 'list':
        return this.#list(place, schema)
      case 'map':
        return this.#map(place, schema)
      case 'union':
        return this.#union(place, schema)
      case 'any':
        return this.#valueAt(place, schemaOfWhatIsAt(place))
      case 'unsupported':
        throw failure(
          'LEAVEN_DEFINITION_INVALID',
          `The schema of ${place.key} has a type that text cannot be bound to.`,
          'Use strings, numbers, booleans, enums, unions, arrays, records and objects.',
        )
    }
  }

  #scalar(place: Place, schema: Schema): unknown {
    this.keys.push(place.key)
    const winner = place.branches.find((branch) => branch.entry ?? branch.collectionAt)
    const entry = place.read()
    for (const { entry: overridden } of place.branches) {
      if (overridden) overridden.used = true
      if (overridden && schema.secret) overridden.secret = true
    }
    if (winner && !winner.entry) {
      throw failure(
        'LEAVEN_CONFIG_INVALID',
        `${place.key} (${winner.collectionAt}) is a list or a mapping; expected ${expectation(schema)}.`,
        'Give one value. If it starts with [ or {, put it in quotes.',
      )
    }
    if (!entry) return undefined
    const { text } = this.#placeholders.resolve(entry, schema.secret)
    if (!entry.bare && text.trim() === '' && !acceptsEmpty(schema)) return undefined
    const isFlag = entry.bare && !acceptsEmpty(schema) && convert('true', schema, '') !== undefined
    return this.#converted(place.key, isFlag ? 'true' : text, schema, entry)
  }

  #converted(key: string, text: string, schema: Schema, entry: Entry): unknown {
    this.#given++
    const value = convert(text, schema, key)
    const fail = (demand: string): void => {
      this.problems.push(badValue({ key, text, entry, demand }, this.#placeholders))
    }
    if (value === undefined) {
      fail(`expected ${expectation(schema)}`)
      return FAULTY
    }
    this.checks.push({ schema, value, fail: (message) => fail(`it must ${message}`) })
    this.leaves.push({ key, value, schema, entry })
    return value
  }

  #object(place: Place, schema: Schema): unknown {
    const defaults = (schema.default ?? {}) as Record<string, unknown>
    const fields = fieldsOf(schema).map(({ name, schema: field, required }) => {
      const inherits = Object.hasOwn(defaults, name)
      const child = place.child(name, field.aliases)
      return [
        name,
        this.bind(child, inherits ? { ...field, default: defaults[name] } : field, required),
      ]
    })
    return this.#container(place, schema, fields)
  }

  #map(place: Place, schema: Schema): unknown {
    const values = valuesOf(schema)
    const members = [...membersAt(place, values)].map(([key, member]) => {
      return [key, this.bind(member, values, false)]
    })
    const given = members.filter(([, value]) => value !== undefined)
    const all = [...Object.entries(schema.default ?? {}), ...given]
    const map = this.#container(place, schema, all)
    return given.length > 0 ? map : undefined
  }

  #container(place: Place, schema: Schema, members: readonly unknown[][]): object {
    const stray = place.branches.find((branch) => branch.entry ?? branch.children.size > 0)
    if (stray?.entry?.text.trim() && stray.source.kind === 'file' && stray.children.size === 0) {
      const { entry } = stray
      if (entry.looksLikePair) place.child('')
      const demand = 'expected keys and values under it'
      throw badValue({ key: place.key, text: entry.text, entry, demand }, this.#placeholders)
    }
    for (const { entry } of place.branches) if (entry?.text === '') entry.used = true
    const present = members.filter(([, value]) => value !== undefined)
    return this.#checked(place, schema, Object.fromEntries(present) as object)
  }

  #list(place: Place, schema: Schema): unknown {
    this.keys.push(place.key)
    const list = listAt(place)
    if (!list) return undefined
    this.#given++
    const item = itemsOf(schema)
    if ('items' in list) {
      return this.#checked(
        place,
        schema,
        list.items.map((member) => this.bind(member, item)),
      )
    }
    const { entry } = list
    if (item.secret) entry.secret = true
    const texts = splitEntry(entry, this.#placeholders, item.secret)
    if (texts.length > 0 && !['scalar', 'any'].includes(shapeOf(item))) {
      const demand = 'expected a list whose items each have keys or items of their own'
      throw badValue({ key: place.key, text: entry.text, entry, demand }, this.#placeholders)
    }
    if (texts.length === 0) this.leaves.push({ key: place.key, value: [], schema, entry })
    const values = texts.map((text, index) =>
      this.#converted(joinKey(place.key, String(index)), text, item, entry),
    )
    return values.includes(FAULTY) ? FAULTY : this.#checked(place, schema, values)
  }

  /** The first alternative that something is set for, and that binds without a problem. */
  #union(place: Place, schema: Schema): unknown {
    const touched = alternativesOf(schema).flatMap((alternative) => {
      const trial = new Binder(this.#placeholders)
      trial.bind(place, alternative, false)
      return trial.#given > 0 ? { alternative, fits: trial.problems.length === 0 } : []
    })
    const chosen = touched.find(({ fits }) => fits) ?? touched[0]
    return chosen && this.#valueAt(place, chosen.alternative)
  }

  #checked(place: Place, schema: Schema, value: object): object {
    const fail = (message: string): void => {
      const origin = place.entries()[0]?.origin ?? 'not set'
      const action = 'Correct the configuration.'
      this.problems.push(
        failure('LEAVEN_CONFIG_INVALID', `${place.key} (${origin}) must ${message}.`, action),
      )
    }
    this.checks.push({ schema, value, fail })
    return Object.freeze(value)
  }

  #deprecated(place: Place, schema: Schema): void {
    const notice = deprecation(place.entries()[0]!, schema)
    if (typeof notice === 'string') this.warnings.push(notice)
    else this.problems.push(notice)
  }

  #guarded(read: () => unknown): unknown {
    try {
      return read()
    } catch (error) {
      if (!(error instanceof LeavenError)) throw error
      this.#given++
      this.problems.push(error)
      return FAULTY
    }
  }
}

/** Without a type to go by, values stay text and keep the shape that they were written in. */
function schemaOfWhatIsAt(place: Place): Schema {
  const [first] = place.branches
  if (!first || first.children.size === 0) return { type: 'string' }
  return hasIndexes(first) ? { type: 'array' } : { type: 'object', additionalProperties: true }
}

export function deepFreeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null) return value
  for (const member of Object.values(value)) deepFreeze(member)
  return Object.freeze(value)
}
