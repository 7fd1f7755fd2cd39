import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseProperties } from '../config/formats/properties.ts'
import { decode, decodeProperties, readBytes } from '../config/formats/text.ts'
import { parseYaml } from '../config/formats/yaml.ts'
import { Layers } from '../config/place.ts'
import type { Source } from '../config/source.ts'
import { isFile } from '../config/sources/locations.ts'
import { codeOf } from '../diagnostics/leaven-error.ts'
import { ADDITIONS, type ConfigBlock } from './additions.ts'

export type Outcome = { readonly file: string } & (
  | { readonly kind: 'added' | 'present' }
  | { readonly kind: 'left'; readonly reason: string; readonly text: string }
)

const FILES = ['', 'config/'].flatMap((folder) =>
  ['yml', 'yaml', 'properties'].map((extension) => `${folder}application.${extension}`),
)

/** Adds the block to the application's main file, every byte of which stays as it is. */
export function addConfigBlock(root: string, block: ConfigBlock): Outcome {
  const existing = FILES.filter((name) => isFile(join(root, name)))
  const [file = FILES[0]!] = existing
  const read = (name: string): Buffer => readBytes(join(root, name), name)
  const bytes = existing.length > 0 ? read(file) : Buffer.alloc(0)
  const { before, encode } = editable(bytes)
  if (before.includes(block.heading)) return { file, kind: 'present' }

  const documents = existing.flatMap((name) => documentsOf(name, read(name)) ?? [])
  const text = blockText(block, file, before, documents)
  const left = (reason: string): Outcome => ({ file, kind: 'left', reason, text })
  const old = documentsOf(file, bytes)
  if (!old) return left('has a fault, which `leaven doctor` explains')
  const after = encode(inserted(before, text, file, old))
  if (!keepsMeaning(old, documentsOf(file, after))) return left('cannot be extended safely')
  try {
    writeFileSync(join(root, file), after)
  } catch (error) {
    if (['EACCES', 'EPERM', 'EROFS'].includes(codeOf(error) ?? '')) return left('is read-only')
    throw error
  }
  return { file, kind: 'added' }
}

/** The same for the YAML of a project that is not written yet. */
export function withBlock(yaml: string, block: ConfigBlock): string {
  return `${yaml}\n${blockText(block, FILES[0]!, yaml, parseYaml(yaml, FILES[0]!))}`
}

/** The text without its byte order mark, and the way back to the very same bytes. */
function editable(bytes: Buffer): { before: string; encode: (text: string) => Buffer } {
  const [mark = ''] = /^(?:\xEF\xBB\xBF|\xFF\xFE|\xFE\xFF)*/.exec(bytes.toString('latin1', 0, 12))!
  const isBigEndian = mark === '\xFE\xFF' || bytes[0] === 0
  const isWide = bytes.length % 2 === 0 && (isBigEndian || mark === '\xFF\xFE' || bytes[1] === 0)
  // The block is ASCII, and Latin-1 gives each byte back unchanged.
  const encoding = isWide ? 'utf16le' : 'latin1'
  const ordered = (it: Buffer): Buffer => (isWide && isBigEndian ? Buffer.from(it).swap16() : it)
  return {
    before: ordered(bytes.subarray(mark.length)).toString(encoding),
    encode: (text) =>
      Buffer.concat([bytes.subarray(0, mark.length), ordered(Buffer.from(text, encoding))]),
  }
}

/** Each line that looks like a setting can be uncommented, whatever else the file holds. */
function blockText(block: ConfigBlock, file: string, before: string, documents: Source[]): string {
  const { heading, prefix } = block
  const layers = new Layers(documents.filter(isUnconditional))
  const isSet = (key: string): boolean =>
    layers
      .at(key)
      .entries()
      .some(({ text }) => text !== '')
  const suggested = Object.values(ADDITIONS)
    .filter(({ block: other }) => other.prefix === prefix && before.includes(other.heading))
    .flatMap(({ block: other }) => Object.keys(other.examples))
  // Whoever has set something there already gets suggestions only.
  const values = isSet(prefix) ? {} : (block.values ?? {})
  const hash = Object.keys(values).length > 0 ? '' : '# '

  const isProperties = file.endsWith('.properties')
  // The prefix is one dotted key, so that it cannot collide with a `leaven:` elsewhere in the file.
  const isNested = !isProperties && !new RegExp(`^(?:# ?)?["']?${prefix}["']? *:`, 'm').test(before)
  const lines = Object.entries({ ...block.values, ...block.examples }).map(([name, value]) => {
    const key = `${prefix}.${name}`
    if (isSet(key) || suggested.includes(name)) return `# Another value for ${key} is ${value}`
    const comment = name in values ? '' : '# '
    if (isNested) return `${hash}  ${hash ? '' : comment}${name}: ${value}`
    return `${comment}${key}${isProperties ? '=' : ': '}${value}`
  })
  const opens = isNested && lines.some((line) => line.startsWith(`${hash}  `))
  return [`# ${heading}`, ...(opens ? [`${hash}${prefix}:`] : []), ...lines, ''].join('\n')
}

/** At the end of the first document: the later ones belong to profiles, and must keep winning. */
function inserted(before: string, block: string, file: string, documents: Source[]): string {
  const isProperties = file.endsWith('.properties')
  const native = (text: string): string => text.replaceAll('\n', /\r\n?/.exec(before)?.[0] ?? '\n')
  const first = documents.find(({ root }) => root.entries().length > 0)
  // In .properties, a separator that touches a comment is a comment.
  if (first && !isUnconditional(first)) {
    return native(isProperties ? `${block}\n#---\n\n` : `${block}---\n`) + before
  }
  const separator = isProperties ? /^[#!]---[ \t\f]*$/gm : /^(?:---|\.\.\.)(?=\s|$)/gm
  separator.lastIndex = before.search(/^[ \t]*(?!---\s)[^\s#!%]/m) + 1 || before.length
  const end = separator.exec(before)?.index ?? before.length
  const [head, tail] = [before.slice(0, end), before.slice(end)]
  const gap = head === '' ? '' : /[\r\n]$/.test(head) ? '\n' : '\n\n'
  return head + native(gap + block + (tail && '\n')) + tail
}

/** Every value is still there, under the same conditions. */
function keepsMeaning(old: Source[], now: Source[] | undefined): boolean {
  const linesOf = (document: Source): string[] => {
    const conditions = conditionsOf(document).join()
    return document.root.entries().map(({ key, text }) => `${conditions} ${key}=${text}`)
  }
  const kept = new Set(now?.flatMap(linesOf))
  return now !== undefined && old.flatMap(linesOf).every((line) => kept.has(line))
}

function isUnconditional(document: Source): boolean {
  return conditionsOf(document).length === 0
}

function conditionsOf(document: Source): string[] {
  const entries = new Layers([document]).at('leaven.config.activate').entries()
  return entries.map(({ text }) => text)
}

/** Undefined if the text is malformed, which is for start-up and `leaven doctor` to explain. */
function documentsOf(file: string, bytes: Buffer): Source[] | undefined {
  try {
    return file.endsWith('.properties')
      ? parseProperties(
          decodeProperties(bytes, file, () => {}),
          file,
        )
      : parseYaml(decode(bytes, file), file)
  } catch {
    return undefined
  }
}
