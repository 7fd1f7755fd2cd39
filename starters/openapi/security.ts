import type { Guard, RouteOptions } from 'leaven/web'
import type { Operation } from './operation.ts'

export function securitySchemes({ scheme = 'Bearer' }: Guard): object {
  if (scheme.toLowerCase() === 'bearer') return { token: { type: 'http', scheme: 'bearer' } }
  // Tools know only the registered HTTP schemes, so for another the user writes the whole header.
  const description = `The word \`${scheme}\`, a space, and the token.`
  return { token: { type: 'apiKey', in: 'header', name: 'Authorization', description } }
}

/** Any one of the requirements will do. The empty one stands for a caller without a token. */
export function securityOf(
  guard: Guard,
  url: string,
  written: RouteOptions['auth'],
): Operation['security'] {
  const auth = guard.authOf?.(url, written) ?? written ?? 'required'
  if (auth === 'public') return []
  if (auth === 'optional') return [{}, { token: [] }]
  return auth === 'required' ? [{ token: [] }] : auth.roles.map((role) => ({ token: [role] }))
}
