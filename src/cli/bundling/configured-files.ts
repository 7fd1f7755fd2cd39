import { existsSync, readdirSync, statSync } from 'node:fs'
import { basename, dirname, isAbsolute, join, resolve } from 'node:path'
import type { ApplicationOptions } from '../../application/options.ts'
import { isFile } from '../../application/tsconfig.ts'
import { aliasesOf, type Discovery } from '../../autoconfigure/discovery.ts'
import { fieldsOf, type Schema, valuesOf } from '../../config/binding/schema.ts'
import { parseProperties } from '../../config/formats/properties.ts'
import { decode, decodeProperties, readBytes } from '../../config/formats/text.ts'
import { loadSources } from '../../config/load.ts'
import { Layers, type Place } from '../../config/place.ts'
import { Placeholders } from '../../config/placeholders.ts'
import type { Properties } from '../../config/properties.ts'
import type { Entry, Source } from '../../config/source.ts'
import { displayPath, resourcesAt } from '../../config/sources/locations.ts'
import { filesAt, isWithin } from './files.ts'
import { DATABASE, type Resources, WRITTEN } from './resources.ts'

const APPLICATION = /^(?:config\/(?:[^/]+\/)?)?application(?:-([^/]+))?\.(?:ya?ml|properties)$/
const SCHEME = /^(?:optional:)?(?:classpath\*?:\/?|file:|configtree:)?/
/** These paths are written to, or only measured. */
const NOT_READ = /^(?:logging|management\.health)\./
const SECRET_KEY = /private|secret|password|token|credential|key-?store/i
const PATH_KEY = /(?:path|file|dir|directory|folder|location|import)s?(?:\[\d+\])?$/i

interface Named {
  readonly key: string
  readonly text: string
  readonly entry?: Entry
}

interface Configuration {
  readonly files: ReadonlySet<string>
  readonly documents: readonly Source[]
}

export interface ConfiguredInput {
  readonly root: string
  readonly options: ApplicationOptions
  readonly discovery: Discovery
  readonly groups: readonly Properties[]
}

/**
 * Copies the files that the configuration imports, or names in a property of the type `FilePath`,
 * under any profile. Warns of files that other properties seem to name.
 */
export async function carryConfiguredFiles(input: ConfiguredInput, into: Resources): Promise<void> {
  const { root, discovery, groups } = input
  const { files, documents } = await configurationOf(input)
  for (const file of files) if (isWithin(root, file)) into.add(displayPath(root, file))
  const layers = new Layers(documents, aliasesOf(discovery))
  const textOf = resolverFor(documents)

  const typed = groups.flatMap(({ prefix, schema }) => pathsAt(layers.at(prefix), schema))
  for (const { key, text, entry } of typed.filter(({ key }) => !NOT_READ.test(key))) {
    const value = entry ? textOf(entry) : text
    for (const path of pathsIn(root, [value, ...value.split(',')])) {
      const who = `The property '${key}'`
      const isTooMuch =
        path === root || !isWithin(root, path) || into.isPrivate(displayPath(root, path))
      const mayBeWritten = statSync(path).isDirectory() && WRITTEN.test(`${key} ${basename(path)}`)
      if (isTooMuch || mayBeWritten || SECRET_KEY.test(key)) into.miss(who, path)
      else for (const file of filesAt(path, '')) into.carry(who, join(path, file))
      if (!isTooMuch && statSync(path).isDirectory()) into.folders.add(displayPath(root, path))
    }
  }

  const known = new Set(typed.map(({ entry }) => entry))
  for (const entry of documents.flatMap((it) => it.root.entries())) {
    const key = layers.canonical(entry.key)
    if (known.has(entry) || NOT_READ.test(key)) continue
    // Also what a URL's parameters name, such as a database's certificate.
    const pieces = textOf(entry).split(/[,;&]|[?&]?\w+=/)
    const required = pieces.filter((piece) => !piece.trim().startsWith('optional:'))
    for (const path of pathsIn(root, required)) {
      const isMeant = PATH_KEY.test(key) || (isFile(path) && /\.\w+$/.test(path))
      const isOwnDatabase = key.endsWith('url') && DATABASE.test(path)
      if (isMeant && !isOwnDatabase && !isWithin(path, root))
        into.miss(`The property '${key}'`, path)
    }
  }
}

/** What exists at these locations. An absolute path elsewhere is one of the server's. */
function pathsIn(root: string, locations: readonly string[]): string[] {
  return locations
    .map((location) => location.trim().replace(SCHEME, ''))
    .filter((path) => path !== '' && (!isAbsolute(path) || isWithin(root, path)))
    .map((path) => resolve(root, path))
    .filter((path) => existsSync(path))
}

/** Every value, of any profile, and every default that a schema has for a path. */
function pathsAt(place: Place, schema: Schema): Named[] {
  const { key } = place
  const member = schema.items ?? valuesOf(schema)
  if ([schema, member, ...(schema.anyOf ?? [])].some(({ path }) => path)) {
    const { default: given = {} } = schema
    const defaults = typeof given === 'string' ? [given] : Object.values(given as object)
    return [
      ...place.entries().map((entry) => ({ key, text: entry.text, entry })),
      ...defaults.map((text) => ({ key, text: String(text) })),
    ]
  }
  const members = place.branches.flatMap(({ children }) => [...children])
  const hasMembers = Object.keys(member).length > 0
  return [
    ...fieldsOf(schema).flatMap((it) =>
      pathsAt(place.child(it.name, it.schema.aliases), it.schema),
    ),
    ...(hasMembers ? members : []).flatMap(([label, it]) =>
      pathsAt(place.member(label, [it]), member),
    ),
  ]
}

/** A placeholder that only the server can fill leaves no text. */
function resolverFor(documents: readonly Source[]): (entry: Entry) => string {
  return (entry) => {
    if (!entry.text.includes('${')) return entry.text
    const others = documents.filter((it) => it !== entry.source)
    try {
      return new Placeholders(new Layers([entry.source, ...others])).resolve(entry).text
    } catch {
      return ''
    }
  }
}

/**
 * Every document that some profile could load. Start-up's own loading would stop at what exists
 * only in production, such as a mounted file, and so hide the rest of that profile.
 */
async function configurationOf({ root, options }: ConfiguredInput): Promise<Configuration> {
  const plain = { properties: options.properties, env: {}, dotenv: false }
  const loaded = await loadSources(root, plain, {}).catch(() => undefined)
  const documents = loaded?.layers.sources.filter(({ kind }) => kind === 'values') ?? []
  const usual = [...readdirSync(root), ...filesAt(root, 'config')].filter((it) =>
    APPLICATION.test(it),
  )
  const profiles = usual.flatMap((name) => APPLICATION.exec(name)![1] ?? [])
  const named = loaded?.layers.sources.filter(({ kind }) => kind === 'file') ?? []
  const files = new Set([...usual, ...named.map(({ name }) => name)].map((it) => resolve(root, it)))

  for (const file of files) {
    const own = await parsed(file, displayPath(root, file)).catch(() => [])
    documents.push(...own)
    const textsAt = (key: string): string[] =>
      new Layers(own).at(key).entries().map(resolverFor(documents))
    const words = ['leaven.profiles', 'leaven.config.activate'].flatMap(textsAt).join()
    profiles.push(...(words.match(/[\w.-]+/g) ?? []))
    const search = { root, base: dirname(file), names: ['application'], profiles, origin: '' }
    for (const location of textsAt('leaven.config.import').join().split(/[,;]/)) {
      const optional = location.trim().replace(/^(?:optional:)?/, 'optional:')
      const found = location.trim() ? resourcesAt(optional, { ...search, warn: () => {} }) : []
      for (const { path, format } of found) {
        if (format !== 'tree' && isWithin(root, path)) files.add(path)
      }
    }
  }
  return { files, documents }
}

async function parsed(file: string, name: string): Promise<Source[]> {
  const bytes = readBytes(file, name)
  const { parseYaml } = await import('../../config/formats/yaml.ts')
  return file.endsWith('.properties')
    ? parseProperties(
        decodeProperties(bytes, name, () => {}),
        name,
      )
    : parseYaml(decode(bytes, name), name)
}
