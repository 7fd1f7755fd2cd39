let notes: Map<unknown, Map<unknown, unknown>> | undefined

/**
 * Lets the checks that `work` makes share their findings about a value, so that none is made again
 * at each depth. They are forgotten when the outermost call ends, because the value may then change.
 */
export function remembering<T>(work: () => T): T {
  if (notes) return work()
  notes = new Map()
  try {
    return work()
  } finally {
    notes = undefined
  }
}

/** What `owner` has noted in this call of `remembering`. */
export function notesOf<Key, Value>(owner: unknown): Map<Key, Value> {
  return (notes!.get(owner) ?? notes!.set(owner, new Map()).get(owner)) as Map<Key, Value>
}
