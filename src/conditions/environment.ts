import { existsSync } from 'node:fs'
import { resolve } from 'node:path'
import satisfies from 'semver/functions/satisfies.js'
import { parseBoolean } from '../config/binding/scalars.ts'
import { shownValue } from '../config/config.ts'
import type { Condition, ConditionContext, Evaluation, Outcome } from './condition.ts'

export interface PropertyConditionOptions {
  readonly havingValue?: string | number | boolean
  readonly matchIfMissing?: boolean
}

/**
 * Holds when the property is set and not false, or equals `havingValue` in any case.
 *
 * @example
 * onProperty('hello.enabled', { matchIfMissing: true })
 */
export function onProperty(key: string, options: PropertyConditionOptions = {}): Condition {
  const wanted = options.havingValue === undefined ? undefined : String(options.havingValue)
  return condition('onProperty', ({ config }) => {
    const value = config.get(key)?.trim()
    const set = wanted === undefined ? `set ${key}` : `set ${key}=${wanted}`
    if (value === undefined) {
      const matches = options.matchIfMissing ?? false
      const remedy = matches ? `set ${key}=false` : set
      return { matches, message: `property '${key}' is not set`, remedy }
    }
    const matches = wanted === undefined ? !isOff(key, value) : isSame(value, wanted)
    // The report is served and printed, and no schema has said yet which values are secrets.
    const isSwitch = wanted !== undefined || !matches || parseBoolean(value) !== undefined
    const shown = isSwitch ? `'${shownValue(config, key)}'` : 'set'
    const expected = matches || wanted === undefined ? '' : `, not '${wanted}'`
    return {
      matches,
      message: `property '${key}' is ${shown}${expected} (${config.origin(key)})`,
      remedy: matches ? `unset ${key}` : wanted === undefined ? `set ${key}=true` : set,
    }
  })
}

/** Holds when the application, or one of its starter packages, depends on all of these. */
export function onPackage(...names: string[]): Condition {
  return condition('onPackage', ({ hasPackage }) => {
    const missing = names.filter((name) => !hasPackage(name))
    return {
      ...packageFacts(missing.length > 0 ? missing : names, !missing.length),
      matches: !missing.length,
    }
  })
}

/** Holds when `onPackage` holds for none of these. */
export function onMissingPackage(...names: string[]): Condition {
  return condition('onMissingPackage', ({ hasPackage }) => {
    const present = names.filter((name) => hasPackage(name))
    const matches = present.length === 0
    return { ...packageFacts(matches ? names : present, !matches), matches }
  })
}

/** Holds when a file or folder exists. A relative path starts at the application's root. */
export function onResource(path: string): Condition {
  return condition('onResource', ({ config }) => {
    const matches = existsSync(resolve(config.root, path.replace(/^(?:classpath:\/?|file:)/, '')))
    return matches
      ? { matches, message: `'${path}' exists`, remedy: `remove ${path}` }
      : { matches, message: `'${path}' does not exist`, remedy: `create ${path}` }
  })
}

/** Holds when the version of Node.js is in a semver range, such as `>=22`. */
export function onNode(range: string): Condition {
  return condition('onNode', () => {
    const matches = satisfies(process.versions.node, range, { includePrerelease: true })
    return {
      matches,
      message: `Node.js ${process.versions.node} is ${matches ? '' : 'not '}in '${range}'`,
      remedy: matches ? undefined : `run on Node.js ${range}`,
    }
  })
}

/** Holds when a profile expression does, such as `dev | test` or `!prod`. */
export function onProfile(expression: string): Condition {
  return condition('onProfile', ({ config }) => {
    const matches = config.acceptsProfiles(expression)
    const profiles = config.profiles.length > 0 ? config.profiles : config.defaultProfiles
    return {
      matches,
      message: `the profiles (${profiles.join(', ')}) ${matches ? '' : 'do not '}match '${expression}'`,
      remedy: `change leaven.profiles.active so that '${expression}' ${matches ? 'fails' : 'holds'}`,
    }
  })
}

/** Holds unless `leaven.main.web-application-type` is `none`. */
export function onWebApplication(): Condition {
  return condition('onWebApplication', webApplication)
}

export function onNotWebApplication(): Condition {
  return condition('onNotWebApplication', (context) => {
    const outcome = webApplication(context)
    return { ...outcome, matches: !outcome.matches }
  })
}

/**
 * A condition of your own. The description should read as a statement; `remedy` says how to make
 * it true.
 *
 * @example
 * onExpression('a region is set', ({ config }) => config.get('cloud.region') !== undefined)
 */
export function onExpression(
  description: string,
  test: (context: ConditionContext) => boolean,
  { remedy }: { readonly remedy?: string } = {},
): Condition {
  return condition('onExpression', ({ config, hasPackage }) => {
    const matches: unknown = test({ config, hasPackage })
    if (matches instanceof Promise) throw new TypeError(`'${description}' must not be async`)
    return matches
      ? { matches: true, message: `'${description}' holds` }
      : { matches: false, message: `'${description}' does not hold`, remedy }
  })
}

function condition(name: string, evaluate: (evaluation: Evaluation) => Outcome): Condition {
  return { name, keys: [], evaluate }
}

function webApplication({ config }: ConditionContext): Outcome {
  const key = 'leaven.main.web-application-type'
  return config.get(key)?.trim().toLowerCase() === 'none'
    ? { matches: false, message: `${key} is 'none'`, remedy: `unset ${key}` }
    : { matches: true, message: 'this is a web application', remedy: `set ${key}=none` }
}

function packageFacts(names: readonly string[], present: boolean): Omit<Outcome, 'matches'> {
  const list = names.map((name) => `'${name}'`).join(', ')
  const subject = names.length > 1 ? `packages ${list} are` : `package ${list} is`
  return {
    message: `${subject} ${present ? '' : 'not '}among the installed dependencies`,
    remedy: `run \`npm ${present ? 'uninstall' : 'install'} ${names.join(' ')}\``,
  }
}

/** What binds to `false` is off here too. But 0 is a fine port or size, unless the key is a switch. */
function isOff(key: string, value: string): boolean {
  return parseBoolean(value) === false && (value !== '0' || /enabled?$/i.test(key))
}

function isSame(value: string, wanted: string): boolean {
  if (/^(?:true|false)$/i.test(wanted)) return parseBoolean(value) === parseBoolean(wanted)
  return value.toLowerCase() === wanted.toLowerCase()
}
