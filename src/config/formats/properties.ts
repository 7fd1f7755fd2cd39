import { Source } from '../source.ts'
import { syntaxError } from './text.ts'

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' }
const INDENT = /^[ \t\f]*/
const SEPARATOR = /[ \t\f]*[=:]?[ \t\f]*/y

/** Reads `java.util.Properties` syntax, with `#---` or `!---` between documents. */
export function parseProperties(text: string, name: string): Source[] {
  const documents = [new Source(name, 'file')]
  const lines = text.split('\n')
  for (let index = 0; index < lines.length; index++) {
    let line = lines[index]!
    if (/^[#!]---[ \t\f]*$/.test(line)) documents.push(new Source(name, 'file'))
    if (/^[ \t\f]*(?:[#!]|$)/.test(line)) continue

    const number = index + 1
    const indent = INDENT.exec(line)![0].length
    const parts = [line.slice(indent)]
    while (continues(parts.at(-1)!)) {
      parts.push(parts.pop()!.slice(0, -1), (lines[++index] ?? '').replace(INDENT, ''))
    }
    line = parts.join('')

    let keyEnd = 0
    while (keyEnd < line.length && !' \t\f=:'.includes(line[keyEnd]!)) {
      keyEnd += line[keyEnd] === '\\' ? 2 : 1
    }
    SEPARATOR.lastIndex = keyEnd
    const valueStart = keyEnd + (SEPARATOR.exec(line)?.[0].length ?? 0)
    const origin = `${name}:${number}:${indent + valueStart + 1}`
    const key = unescape(line.slice(0, keyEnd), origin)
    add(documents.at(-1)!, key, unescape(line.slice(valueStart), origin), origin)
  }
  return documents
}

function add(document: Source, key: string, text: string, origin: string): void {
  if (!key.endsWith('[]')) return void document.add({ key, text, origin })
  for (const [index, item] of text.split(',').entries()) {
    document.add({ key: `${key.slice(0, -2)}[${index}]`, text: item.trim(), origin })
  }
}

function continues(line: string): boolean {
  let backslashes = 0
  while (line[line.length - 1 - backslashes] === '\\') backslashes++
  return backslashes % 2 === 1
}

function unescape(text: string, origin: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|\$\{|.)/gs, (whole, escaped: string) => {
    if (escaped.length === 5) return String.fromCharCode(Number.parseInt(escaped.slice(1), 16))
    // Kept, so that the escape still stands when placeholders are resolved.
    if (escaped === '${') return whole
    if (escaped !== 'u') return ESCAPES[escaped] ?? escaped
    throw syntaxError(
      origin,
      '\\u is not followed by four hexadecimal digits.',
      'Complete the escape, or write \\\\ for a backslash, as in C:\\\\users.',
    )
  })
}
