import { type Config, type Health, type Token, token } from 'leaven'
import type { Letter } from './compose.ts'

/** Where finished messages go: to a server, or to the inbox. */
export interface Transport {
  /** Resolves if it was taken for every recipient. */
  deliver(letter: Letter): void | Promise<void>
  check(signal: AbortSignal): Health | Promise<Health>
}
export const Transport: Token<Transport> = token('mailTransport')

/** A blank host, as `${MAIL_HOST:}` gives, is none. So is `false`, as in Spring Boot. */
export function hostOf(written = ''): string | undefined {
  return /^(?:false)?$/i.test(written.trim()) ? undefined : written.trim()
}

export function usesInbox(config: Config): boolean {
  const transport = config.get('leaven.mail.transport')?.trim().toLowerCase()
  return transport === 'inbox' || (transport === 'auto' && !hostOf(config.get('leaven.mail.host')))
}
