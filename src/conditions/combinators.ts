import type { Condition, Outcome } from './condition.ts'

/** Holds when at least one of the conditions does. */
export function anyOf(...conditions: Condition[]): Condition {
  return combined('anyOf', conditions, true)
}

/** Holds when all of the conditions do. */
export function allOf(...conditions: Condition[]): Condition {
  return combined('allOf', conditions, false)
}

export function not(condition: Condition): Condition {
  const { name, keys, evaluate } = condition
  return {
    name: `not(${name})`,
    keys,
    evaluate(evaluation) {
      const outcome = evaluate(evaluation)
      return { ...outcome, matches: !outcome.matches }
    },
  }
}

/** The first outcome that is `decisive` settles it. If there is none, all of them did. */
function combined(name: string, conditions: readonly Condition[], decisive: boolean): Condition {
  return {
    name,
    keys: conditions.flatMap((condition) => condition.keys),
    evaluate(evaluation) {
      const outcomes: Outcome[] = []
      for (const condition of conditions) {
        const outcome = condition.evaluate(evaluation)
        if (outcome.matches === decisive) return outcome
        outcomes.push(outcome)
      }
      return {
        matches: !decisive,
        message: outcomes.map(({ message }) => message).join(', and '),
        remedy: outcomes.flatMap(({ remedy }) => remedy ?? []).join(', or ') || undefined,
      }
    },
  }
}
