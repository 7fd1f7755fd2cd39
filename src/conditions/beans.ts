import type { Bean } from '../container/bean.ts'
import { isKey, type Key, nameOf } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { callSite } from '../diagnostics/site.ts'
import type { Condition } from './condition.ts'

/** Holds when another bean provides the key. */
export function onBean(key: Key): Condition {
  return beanCondition('onBean', [key], (providers) => providers.length > 0)
}

/**
 * Holds when no other bean provides the key: the way a default steps aside. Without a key, it is
 * the one that the bean provides.
 *
 * @example
 * bean({ provides: Clock, when: [onMissingBean()], create: () => () => new Date() })
 */
export function onMissingBean(...key: [key?: Key]): Condition {
  return beanCondition('onMissingBean', key, (providers) => providers.length === 0)
}

/** Holds when injecting the key is not ambiguous: one bean provides it, or one is primary. */
export function onSingleCandidate(key: Key): Condition {
  return beanCondition('onSingleCandidate', [key], (providers) => {
    return providers.length === 1 || providers.filter(({ primary }) => primary).length === 1
  })
}

function beanCondition(
  name: string,
  given: readonly [key?: Key],
  holds: (providers: readonly Bean[]) => boolean,
): Condition {
  if (given.length > 0 && !isKey(given[0])) {
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `${name} at ${callSite().describe(process.cwd())} was given something that is not a key.`,
      'Pass a token, a class or a bean. If it is undefined, look for a circular import.',
    )
  }
  return {
    name,
    keys: [given[0]],
    evaluate({ provided, providersOf }) {
      const key = given[0] ?? provided
      if (!key) throw new TypeError('on a starter it needs a key, as in onMissingBean(Mailer)')
      const providers = providersOf(key)
      const matches = holds(providers)
      const wanted = `'${nameOf(key)}'`
      if (providers.length === 0) {
        return { matches, message: `no bean provides ${wanted}`, remedy: `provide ${wanted}` }
      }
      const names = providers.map((provider) => `'${provider.name}'`).join(', ')
      const isAmbiguous = name === 'onSingleCandidate' && !matches
      return {
        matches,
        message: `${wanted} is provided by ${names}`,
        remedy: isAmbiguous ? 'mark one of them as primary' : `remove ${names}`,
      }
    },
  }
}
