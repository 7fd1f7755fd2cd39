import { domainToASCII } from 'node:url'
import type { Ajv } from 'ajv'
import formats from 'ajv-formats'

type Test = (text: string) => boolean

/** Beyond ASCII, all but controls, spaces, halves of a character and what is no character. */
const LETTER = /[^\p{ASCII}\p{Cc}\p{Z}\p{Cs}\p{Noncharacter_Code_Point}]/gu
/** Longer than any host name, even one whose letters have separate accents. */
const LONGEST_HOST = 1024

/** Those of `ajv-formats`, and the four of draft 7 that it lacks. A user's own are not replaced by those four. */
export function addFormats(ajv: Ajv): void {
  formats.default(ajv)
  const [uri, reference, email, hostname] = (
    ['uri', 'uri-reference', 'email', 'hostname'] as const
  ).map((name): Test => {
    const format = formats.default.get(name) as RegExp | Test
    return format instanceof RegExp ? (text) => format.test(text) : format
  }) as [Test, Test, Test, Test]
  const escaped = (text: string): string => text.replace(LETTER, '%41')
  const international: Record<string, Test> = {
    iri: (text) => uri(escaped(text)),
    'iri-reference': (text) => reference(escaped(text)),
    'idn-hostname': (text) => hostname(asciiHost(text)),
    'idn-email': (text) => {
      const at = text.lastIndexOf('@') + 1
      return email(text.slice(0, at).replace(LETTER, 'a') + asciiHost(text.slice(at)))
    },
  }
  for (const [name, test] of Object.entries(international)) {
    if (!ajv.formats[name]) ajv.addFormat(name, test)
  }
  ajv.addFormat('url', linearUrl())
}

/** As DNS would be asked for it; empty if it cannot be. */
function asciiHost(text: string): string {
  if (/^\p{ASCII}*$/u.test(text)) return text
  // The conversion would mend or cut off the rest, and does not look at hyphens.
  const plain = text.replace(/[。．｡]/g, '.').replace(LETTER, 'a')
  if (text.length > LONGEST_HOST || /[^a-z\d.-]|(?:^|\.)-|-(?:\.|$)/i.test(plain)) return ''
  // A last label of digits would be taken for an address.
  return domainToASCII(`${text}.a`).slice(0, -2)
}

/** The original tries every way to split a name from a password, and every `@` before a space. */
function linearUrl(): Test {
  const { source, flags } = formats.default.get('url') as RegExp
  const pattern = new RegExp(source.replace(String.raw`\S+(?::\S*)?@`, String.raw`\S+@`), flags)
  return (text) => !/\s/.test(text) && pattern.test(text)
}
