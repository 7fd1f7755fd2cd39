import { type Bean, bean, type Token, token } from 'leaven'

export const ClaimedOption: Token<string> = token('routeOption')

/**
 * Claims an option of routes, which is otherwise reported at start-up as one that nothing reads.
 * An option that an interceptor's `applies` reads needs no claim.
 *
 * @example
 * starter({ name: 'tenants', beans: [routeOption('tenant')], plugin })
 */
export function routeOption(name: string): Bean<string> {
  return bean({ provides: ClaimedOption, name: `routeOption.${name}`, create: () => name })
}
