import { cycles, strongComponents } from '../container/strong-components.ts'
import { failure } from '../diagnostics/errors.ts'
import type { Starter } from './starter.ts'

/**
 * Sorts by name, then `order`, then `before` and `after`. Only the starter that states a wish is
 * moved: `before` pulls it forward, `after` holds it back.
 */
export function sortStarters(starters: Iterable<Starter>): Starter[] {
  const pending = [...starters].sort((a, b) => a.order - b.order || (a.name < b.name ? -1 : 1))
  const byName = new Map(pending.map((starter) => [starter.name, starter]))
  const named = (names: readonly string[]): Starter[] => names.flatMap((it) => byName.get(it) ?? [])
  const earlier = new Map(pending.map((starter) => [starter, named(starter.after)]))
  for (const starter of pending) {
    for (const later of named(starter.before)) earlier.get(later)!.push(starter)
  }

  const [circle] = cycles(pending, (starter) => earlier.get(starter)!)
  if (circle) {
    throw failure(
      'LEAVEN_STARTER_CYCLE',
      `Starters must each come after the next: ${circle.map(({ name }) => name).join(' → ')}`,
      "Remove one of their 'before' or 'after' entries.",
    )
  }

  const ranks = new Map(pending.map((starter, rank) => [starter, rank]))
  for (const starter of strongComponents(pending, ({ before }) => named(before)).flat()) {
    ranks.set(starter, Math.min(...[starter, ...named(starter.before)].map((it) => ranks.get(it)!)))
  }
  pending.sort((a, b) => ranks.get(a)! - ranks.get(b)!)

  const sorted = new Set<Starter>()
  while (pending.length > 0) {
    const next = pending.findIndex((starter) => earlier.get(starter)!.every((it) => sorted.has(it)))
    sorted.add(pending.splice(next, 1)[0]!)
  }
  return [...sorted]
}
