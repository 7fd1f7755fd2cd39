import { realpathSync, statSync } from 'node:fs'
import { resolve } from 'node:path'
import type { Config } from 'leaven'
import { isAddress, type Mailbox, mailboxesOf, mailboxOf } from './addresses.ts'
import type { ContentRules } from './content.ts'
import { failure } from './errors.ts'
import type { MailSettings } from './properties.ts'
import { hostOf } from './transport.ts'

/** What every message gets, and must keep to. It is checked at start-up. */
export interface MessageRules extends ContentRules {
  readonly from: Mailbox | undefined
  readonly bcc: readonly Mailbox[]
  readonly replyTo: readonly Mailbox[]
}

export function messageRules(settings: MailSettings, config: Config): MessageRules {
  return {
    from: senderOf(settings),
    bcc: mailboxesOf(settings.bcc, 'leaven.mail.bcc'),
    replyTo: mailboxesOf(settings.replyTo, 'leaven.mail.reply-to'),
    folder: settings.attachmentFolder ? folderAt(settings.attachmentFolder, config) : undefined,
    maxSize: settings.maxSize,
    timeoutMs: settings.sendTimeout,
  }
}

function senderOf({ from, username = '', host }: MailSettings): Mailbox | undefined {
  if (from?.trim()) return mailboxOf(from, 'leaven.mail.from')
  if (isAddress(username)) return { name: '', address: username }
  // Without a host this is the inbox, which should work before anything is configured.
  return hostOf(host) ? undefined : { name: '', address: 'noreply@localhost' }
}

function folderAt(path: string, config: Config): string {
  const folder = resolve(config.root, path.replace(/^(?:classpath:\/?|file:)/, ''))
  if (statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return realpathSync(folder)
  const key = 'leaven.mail.attachment-folder'
  throw failure(
    'LEAVEN_MAIL_CONFIG_INVALID',
    `${key} (${config.origin(key)}) names ${folder}, which is not a folder.`,
    "Create it, or correct the path. A relative one starts at the application's root.",
  )
}
