import { isIndex, squashed } from '../name.ts'
import type { Place } from '../place.ts'
import type { Branch } from '../source.ts'
import { hasIndexes } from './lists.ts'
import { fieldsOf, type Schema, shapeOf } from './schema.ts'

type Found = [key: string, branch: Branch]

/**
 * The members of a map, merged over all sources. A key keeps its spelling from the weakest source,
 * and a stronger one may spell it in a relaxed way.
 */
export function membersAt(place: Place, value: Schema): Map<string, Place> {
  const members = new Map<string, Branch[]>()
  const spellings = new Map<string, string>()
  for (const holder of place.branches.toReversed()) {
    const found = keysUnder(holder, value, spellings)
    const ownKeys = new Set(found.map(([key]) => key))
    for (const [written, branch] of found) {
      const earlier = members.has(written) ? written : spellings.get(squashed(written))
      // Two keys of one file that differ only in case or dashes are two keys.
      const key = earlier !== undefined && !ownKeys.has(earlier) ? earlier : written
      members.set(key, [branch, ...(members.get(key) ?? [])])
      if (!spellings.has(squashed(key))) spellings.set(squashed(key), key)
    }
  }
  return new Map([...members].map(([key, branches]) => [key, place.member(key, branches)]))
}

function keysUnder(holder: Branch, value: Schema, known: ReadonlyMap<string, string>): Found[] {
  const shape = shapeOf(value)
  const fromVariables = holder.source.kind === 'variables'
  const found: Found[] = []

  // Single values: everything up to the value is the key, dots included.
  const collectLeaves = (branch: Branch, key: string): void => {
    const isList = shape === 'list' && hasIndexes(branch)
    if (branch.entry || isList) found.push([key, branch])
    for (const [label, child] of branch.children) {
      if (!isList || !isIndex(label)) collectLeaves(child, `${key}.${label}`)
    }
  }

  // Groups: the key ends where the schema's fields begin, as in DEPOTS_MY_DEPOT_HOST.
  const collectGroups = (branch: Branch, key: string, fields: readonly string[]): void => {
    if (fields.some((field) => branch.find(field).length > 0)) found.push([key, branch])
    for (const [label, child] of branch.children) {
      if (fields.some((field) => squashed(field).startsWith(squashed(label)))) continue
      collectGroups(child, `${key}${fromVariables ? '-' : '.'}${label}`, fields)
    }
  }

  const collectKnown = (branch: Branch, key: string): void => {
    if (known.has(squashed(key))) return void found.push([key, branch])
    for (const [label, child] of branch.children) collectKnown(child, `${key}-${label}`)
  }

  for (const [label, child] of holder.children) {
    const before = found.length
    if (shape === 'object') {
      const names = fieldsOf(value).flatMap(({ name, schema }) => [name, ...(schema.aliases ?? [])])
      collectGroups(child, label, names)
      if (found.length === before && !fromVariables) found.push([label, child])
    } else if (shape === 'map' || shape === 'any') {
      if (fromVariables) collectKnown(child, label)
      if (found.length === before) found.push([label, child])
    } else {
      collectLeaves(child, label)
    }
  }
  return found
}
