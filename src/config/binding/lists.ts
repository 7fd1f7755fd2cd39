import { failure } from '../../diagnostics/errors.ts'
import { isIndex } from '../name.ts'
import type { Place } from '../place.ts'
import type { Placeholders } from '../placeholders.ts'
import type { Branch, Entry } from '../source.ts'

export interface Item {
  readonly text: string
  readonly entry: Entry
}

/** A list is written as one comma-separated entry, or as a branch per index. */
export type WrittenList = { readonly entry: Entry } | { readonly items: readonly Place[] }

export function hasIndexes(branch: Branch): boolean {
  for (const label of branch.children.keys()) if (isIndex(label)) return true
  return false
}

/** The list of the strongest source that has one. Lists are never merged. */
export function listAt(place: Place): WrittenList | undefined {
  const holders = place.branches.filter((branch) => branch.entry || hasIndexes(branch))
  const [winner] = holders
  if (!winner) return undefined
  place.read()
  const own = holders.filter((branch) => branch.source === winner.source)
  for (const branch of holders) {
    const overridden = branch.source !== winner.source
    for (const entry of overridden ? branch.entries() : [branch.entry]) if (entry) entry.used = true
  }
  if (winner.entry) return { entry: winner.entry }

  const byIndex = new Map<number, Branch[]>()
  for (const branch of own) {
    for (const [label, child] of branch.children) {
      if (isIndex(label)) byIndex.set(Number(label), [...(byIndex.get(Number(label)) ?? []), child])
    }
  }
  const items: Place[] = []
  for (const [index, branches] of [...byIndex].sort(([a], [b]) => a - b)) {
    if (index !== items.length) throw gap(place, items.length, branches)
    items.push(place.member(String(index), branches))
  }
  return { items }
}

/** Splits an entry at its commas. Each repeat of a command-line option adds its items. */
export function splitEntry(entry: Entry, placeholders: Placeholders, secret = false): string[] {
  const parts = entry.repeats?.map((text) => ({ ...entry, text })) ?? [entry]
  return parts
    .flatMap((part) => placeholders.resolve(part, secret).text.split(','))
    .map((text) => text.trim())
    .filter(Boolean)
}

/** A list of names or locations, for the settings that are needed before any schema is. */
export function readList(place: Place, placeholders: Placeholders): Item[] {
  const list = listAt(place)
  if (!list) return []
  const entries = 'entry' in list ? [list.entry] : list.items.flatMap((item) => item.read() ?? [])
  return entries.flatMap((entry) => {
    entry.used = true
    return splitEntry(entry, placeholders).map((text) => ({ text, entry }))
  })
}

function gap(place: Place, missing: number, branches: readonly Branch[]): Error {
  const [entry] = branches.flatMap((branch) => branch.entries())
  return failure(
    'LEAVEN_CONFIG_INVALID',
    `${entry?.key} (${entry?.origin}) leaves a gap: ${place.key}[${missing}] is not set there.`,
    'Number the items from 0. A list replaces that of a weaker source whole, so give all of it.',
  )
}
