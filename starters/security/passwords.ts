import { type Token, token } from 'leaven'

/**
 * Hashes passwords for storage.
 *
 * @example
 * const hash = await passwords.hash('correct horse')
 * await passwords.verify('correct horse', hash) // true
 */
export interface Passwords {
  hash(password: string): Promise<string>
  /** Without a hash it takes as long and gives false, so the time does not tell who has an account. */
  verify(password: string, hash: string | null | undefined): Promise<boolean>
  /** Whether the hash was made with other parameters than today's. */
  needsRehash(hash: string): boolean
}

export const Passwords: Token<Passwords> = token('passwords')
