import { failure } from '../diagnostics/errors.ts'
import { LIMITS } from './limits.ts'

/**
 * Evaluates an expression such as `prod & (eu | !us)`. A comma means "or".
 * `where` says where it was written, for the message of a malformed one.
 */
export function matchesProfiles(
  expression: string,
  profiles: readonly string[],
  where: string,
): boolean {
  const tokens = (expression.match(/[()&|!,]|[^()&|!,\s]+/g) ?? []).reverse()
  const malformed = (problem: string): Error =>
    failure(
      'LEAVEN_CONFIG_PROFILE',
      `The profile expression '${expression}' (${where}) ${problem}.`,
      'Join profile names with !, & and |, and use parentheses to mix them: (a & b) | c.',
    )

  const operand = (depth: number): boolean => {
    const token = tokens.pop()
    if (depth > LIMITS.nesting) throw malformed('is nested too deeply')
    if (token === '!') return !operand(depth + 1)
    if (token === '(') {
      const value = chain(depth + 1)
      if (tokens.pop() !== ')') throw malformed('lacks a closing parenthesis')
      return value
    }
    if (token === undefined || ')&|,'.includes(token)) throw malformed('lacks a profile name')
    return profiles.includes(token)
  }

  const chain = (depth: number): boolean => {
    const values = [operand(depth)]
    const operator = tokens.at(-1)
    while (tokens.at(-1) === '&' || tokens.at(-1) === '|') {
      if (tokens.pop() !== operator) throw malformed('mixes & and | without parentheses')
      values.push(operand(depth))
    }
    return operator === '&' ? values.every(Boolean) : values.some(Boolean)
  }

  let matches = chain(0)
  while (tokens.length > 0) {
    if (tokens.pop() !== ',') throw malformed('has a stray name or parenthesis')
    matches = chain(0) || matches
  }
  return matches
}
