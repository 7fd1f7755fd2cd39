import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { parseProperties } from '../config/formats/properties.ts'
import { parseYaml } from '../config/formats/yaml.ts'
import { Layers } from '../config/place.ts'
import type { Source } from '../config/source.ts'

/** What `leaven add` puts into the configuration. */
export interface ConfigBlock {
  /** The comment on top, by which the block is recognised later. */
  readonly heading: string
  readonly prefix: string
  /** The values that take effect. */
  readonly values?: Readonly<Record<string, string>>
  /** The values that are written as comments. */
  readonly examples: Readonly<Record<string, string>>
}

export type Outcome = { readonly file: string } & (
  | { readonly kind: 'added' | 'present' }
  | { readonly kind: 'unsafe'; readonly text: string }
)

const FILES = ['', 'config/'].flatMap((folder) =>
  ['yml', 'yaml', 'properties'].map((extension) => `${folder}application.${extension}`),
)

/** Adds the block to the application's main file, every byte of which stays as it is. */
export function addConfigBlock(root: string, block: ConfigBlock): Outcome {
  const existing = FILES.filter((name) => existsSync(join(root, name)))
  const [file = FILES[0]!] = existing
  // Latin-1 gives each byte back unchanged, whatever the encoding is.
  const read = (name: string): string => readFileSync(join(root, name), 'latin1')
  const before = existing.length > 0 ? read(file) : ''
  if (before.includes(block.heading)) return { file, kind: 'present' }

  const configured = existing.flatMap((name) => documentsOf(name, read(name)) ?? [])
  const isConfigured = new Layers(configured.filter(isUnconditional))
    .at(block.prefix)
    .entries()
    .some(({ text }) => text !== '')
  const { values, examples } = block
  // Whoever has set something there already gets suggestions only.
  const safe = isConfigured ? { ...block, values: {}, examples: { ...values, ...examples } } : block
  const text = file.endsWith('.properties') ? asProperties(safe) : asYaml(safe)
  const after = inserted(before, text, file)
  if (!keepsMeaning(file, before, after)) return { file, kind: 'unsafe', text }
  writeFileSync(join(root, file), after, 'latin1')
  return { file, kind: 'added' }
}

/** The prefix is one dotted key, so that it cannot collide with a `leaven:` elsewhere in the file. */
export function asYaml({ heading, prefix, values = {}, examples }: ConfigBlock): string {
  const lines = (pairs: object, lead: string): string[] =>
    Object.entries(pairs).map(([key, value]) => `${lead}${key}: ${value}`)
  const body =
    Object.keys(values).length > 0
      ? [`${prefix}:`, ...lines(values, '  '), ...lines(examples, '  # ')]
      : [`# ${prefix}:`, ...lines(examples, '#   ')]
  return [`# ${heading}`, ...body, ''].join('\n')
}

function asProperties({ heading, prefix, values = {}, examples }: ConfigBlock): string {
  const lines = (pairs: object, lead: string): string[] =>
    Object.entries(pairs).map(([key, value]) => `${lead}${prefix}.${key}=${value}`)
  return [`# ${heading}`, ...lines(values, ''), ...lines(examples, '# '), ''].join('\n')
}

/** At the end of the first document: the later ones belong to profiles, and must keep winning. */
function inserted(before: string, block: string, file: string): string {
  const separator = file.endsWith('.properties') ? /^[#!]---\s*$/gm : /^(?:---|\.\.\.)(?=\s|$)/gm
  const hasContent = (text: string): boolean =>
    /^\s*[^\s#%]/m.test(text.replace(/^\xEF\xBB\xBF/, ''))
  const end =
    [...before.matchAll(separator)].find(({ index }) => hasContent(before.slice(0, index)))
      ?.index ?? before.length
  const head = before.slice(0, end)
  const [first] = documentsOf(file, head) ?? []
  const native = (text: string): string =>
    before.includes('\r\n') ? text.replaceAll('\n', '\r\n') : text
  if (first && !isUnconditional(first)) {
    return native(`${block}${file.endsWith('.properties') ? '#' : ''}---\n`) + before
  }
  const gap = head === '' ? '' : head.endsWith('\n') ? '\n' : '\n\n'
  return head + native(gap + block) + before.slice(end)
}

function keepsMeaning(file: string, before: string, after: string): boolean {
  const [old, now] = [before, after].map((text) =>
    documentsOf(file, text)
      ?.flatMap(({ root }) => root.entries())
      .map((entry) => `${entry.key}=${entry.text}`),
  )
  const isSingleByte = !before.includes('\0')
  return isSingleByte && !!old && !!now && old.every((line) => now.includes(line))
}

function isUnconditional(document: Source): boolean {
  return new Layers([document]).at('leaven.config.activate').entries().length === 0
}

/** Undefined if the text is malformed, which is for start-up and `leaven doctor` to explain. */
function documentsOf(file: string, bytes: string): Source[] | undefined {
  try {
    const text = Buffer.from(bytes, 'latin1')
      .toString()
      .replace(/^\uFEFF/, '')
    return file.endsWith('.properties') ? parseProperties(text, file) : parseYaml(text, file)
  } catch {
    return undefined
  }
}
