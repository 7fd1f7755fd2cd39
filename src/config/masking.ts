import { isSecretOption } from '../diagnostics/secret-names.ts'
import { isSecretName, MASK, maskSecrets } from '../diagnostics/secrets.ts'
import type { Placeholders, Resolution } from './placeholders.ts'
import type { Entry } from './source.ts'

/** Of `args[2]` and `ARGS_2_`. */
const LAST_INDEX = /(?<!\d)\d+(?=[\]_]?$)/

/** Text from an entry, fit to be shown. What is built from a secret is hidden whole. */
export function shownText(text: string, entry: Entry, placeholders: Placeholders): string {
  const involved = new Set([entry])
  for (const member of involved) {
    if (isSecret(member)) return MASK
    for (const input of resolved(member, placeholders).inputs) involved.add(input)
  }
  return maskSecrets(text)
}

/**
 * Marks what feeds a secret as a secret too: the `X` of `password: ${X}` or `//user:${X}@host`,
 * and the item after `--password` in a list.
 */
export function markSecretInputs(entries: readonly Entry[], placeholders: Placeholders): void {
  const hidden = new Set(secretArguments(entries, placeholders))
  for (const entry of entries) {
    const { text, inputs } = resolved(entry, placeholders)
    if (inputs.length === 0) continue
    const shown = isSecret(entry) ? '' : maskSecrets(text)
    for (const input of inputs) {
      const piece = resolved(input, placeholders).text
      if (shown !== text && count(shown, piece) < count(text, piece)) hidden.add(input)
    }
  }
  for (const entry of hidden) {
    entry.secret = true
    for (const input of resolved(entry, placeholders).inputs) hidden.add(input)
  }
}

/** An entry that cannot be resolved is shown as it was written. */
export function resolved(entry: Entry, placeholders: Placeholders): Resolution {
  try {
    return placeholders.resolve(entry, entry.secret)
  } catch {
    return { text: entry.text, inputs: [] }
  }
}

function secretArguments(entries: readonly Entry[], placeholders: Placeholders): Entry[] {
  return entries.flatMap((entry) => {
    const index = LAST_INDEX.exec(entry.key)
    if (!index || !isSecretOption(resolved(entry, placeholders).text)) return []
    const next = entry.key.replace(LAST_INDEX, String(Number(index[0]) + 1))
    return entries.filter(({ key, source }) => key === next && source === entry.source)
  })
}

function isSecret({ secret, key, readAs }: Entry): boolean {
  return secret === true || isSecretName(key) || isSecretName(readAs ?? '')
}

function count(text: string, piece: string): number {
  return piece === '' ? 0 : text.split(piece).length - 1
}
