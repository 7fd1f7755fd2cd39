import { MASK, maskForms } from './secret-forms.ts'
import { isSecretName, isSecretOption } from './secret-names.ts'

export { isSecretName, MASK }

// What stands before a value. Each starts only where a word starts, which keeps the search linear.
const NAME = /(?<![\w.%-])([\w.%-]+)(\]?\\{0,3}["']?\]?)\s*(=>|[=:])([ \t]+|\s{0,4})/g
const OPTION = /(?<![\w.-])(--?[a-z][\w.-]*)(?:\\?["'](?=,))?(?:,\s*|(?:\s|\\\n){1,100})/gi
const ELEMENT = /<([\w.:-]+)>/g
const SHORT_OPTION =
  /(?:\s-u ?|\s--user[ =])["']?[\w.@-]+:(?!\d+\b)| -p(?<=(?:mysql|mariadb).{0,200})/g

// The values. One whose quote or bracket is never closed runs to the end.
const QUOTED = /(\\{0,3}["'])[^]*?(?:(?<!\\)\1(?:[\w'][^\s&;,]*)?|$)/y
const ASSIGNED =
  /(?!(?:true|false|=)(?![^\s&;,.)}]))(?:(?:\[[^\]]*|\{[^}]*|(?:bearer|basic) +)[^\s&;,]*|[^\s&;,]+)/iy
const ARGUMENT = /(?!--|-\w(?!\S))\S+/y
const CONTENT = /[^<]+(?=<\/)/y
const REST_OF_LINE = /\S.*?(?=\\r\\n|$)/my
const REST_OF_QUOTE: Readonly<Record<string, RegExp>> = {
  '"': /.+?(?=(?<!\\)"|$)/my,
  "'": /[^'\r\n]+/y,
}
const LAST_WORD = /[^\s,"']+(?=[,"']| ?\}|$)/my
const UNLIKE_A_WORD = /(?=[^\s,]{6})(?=[^\s,\d]*\d)[^\s,]+/y

const HEADER = /^(?:[Xx]-[\w-]+|[A-Z][A-Za-z\d]*-[\w-]+|Authorization|Cookie)$/
const HEADER_OR_PROSE = /^(?:(?:proxy-)?authorization|(?:set-)?cookie|password|passphrase)$/i
const OPENS_A_FIELD = /(?:^|[\n\r{,"']|\\n)[ \t<>-]*$/

/**
 * Hides the secrets that text carries: private keys, tokens, the credentials of URLs, and what
 * follows a secret's name in an assignment, a header or a command line.
 *
 * @example
 * maskSecrets('mysql://app:hunter2@db/shop') // 'mysql://app:******@db/shop'
 */
export function maskSecrets(text: string): string {
  let masked = maskAfter(maskForms(text), NAME, valuesOfName)
  masked = maskAfter(masked, OPTION, ([, it]) => (isSecretOption(it!) ? [QUOTED, ARGUMENT] : []))
  masked = maskAfter(masked, SHORT_OPTION, () => [QUOTED, ARGUMENT])
  return maskAfter(masked, ELEMENT, ([, name]) => (isSecretName(name!) ? [CONTENT] : []))
}

/** Hides the value after each `lead`, in the first of the shapes that fits it. */
function maskAfter(
  text: string,
  lead: RegExp,
  shapesAfter: (lead: RegExpExecArray) => readonly RegExp[],
): string {
  let masked = ''
  let copied = 0
  for (let match = lead.exec(text); match; match = lead.exec(text)) {
    for (const shape of shapesAfter(match)) {
      shape.lastIndex = lead.lastIndex
      const [value, quote = ''] = shape.exec(text) ?? []
      if (value === undefined) continue
      masked += text.slice(copied, lead.lastIndex) + quote + MASK + quote
      copied = lead.lastIndex = shape.lastIndex
      break
    }
  }
  return masked + text.slice(copied)
}

function valuesOfName(match: RegExpExecArray): readonly RegExp[] {
  const [, word = '', closer = '', sign, gap = ''] = match
  // In an escaped line end, the `n` is no part of the name.
  const start = match.index + Number(match.input[match.index - 1] === '\\' && word.startsWith('n'))
  const name = word.slice(start - match.index)
  if (!isSecretName(name)) return []
  // The next line is another setting, or this was the padding of Base64.
  if (sign === '=' && gap.includes('\n')) return [QUOTED]
  if (sign !== ':' || /["']/.test(closer)) return [QUOTED, ASSIGNED]

  // A bare colon may be prose ("invalid token: expired"), a place (token.js:12) or an error's class.
  const before = match.input.slice(Math.max(0, start - 40), start)
  const rest = [QUOTED, REST_OF_QUOTE[before.slice(-1)] ?? REST_OF_LINE]
  if (HEADER.test(name)) return rest
  if (!gap || before.endsWith('/') || /(?:Error|Exception)$/.test(name)) return []
  if (!OPENS_A_FIELD.test(before)) return /^keys?$/i.test(name) ? [] : [UNLIKE_A_WORD]
  return HEADER_OR_PROSE.test(name) ? rest : [QUOTED, LAST_WORD, UNLIKE_A_WORD]
}
