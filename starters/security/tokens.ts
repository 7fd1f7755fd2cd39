import { type Token, token } from 'leaven'
import type { Principal } from './principal.ts'

export interface TokenContents {
  readonly subject: string
  readonly roles?: readonly string[]
  /** Further claims. Anyone who holds the token can read them. */
  readonly claims?: Readonly<Record<string, unknown>>
  /** Milliseconds, or text such as `15m`. Defaults to `leaven.security.jwt.ttl`. */
  readonly ttl?: number | string
}

/**
 * Issues and verifies tokens. Routes are guarded with `verify`, so your own bean changes what they accept.
 *
 * @example
 * const token = await tokens.issue({ subject: String(user.id), roles: ['admin'] })
 */
export interface Tokens {
  /** Needs a secret or a private key. */
  issue(contents: TokenContents): Promise<string>
  /** Throws an `HttpError`: 401 for a bad token, and 503 while the keys cannot be fetched. */
  verify(token: string): Promise<Principal>
}

export const Tokens: Token<Tokens> = token('tokens')
