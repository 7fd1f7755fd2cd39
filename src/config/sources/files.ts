import { realpathSync } from 'node:fs'
import { dirname } from 'node:path'
import { readList } from '../binding/lists.ts'
import { parseProperties } from '../formats/properties.ts'
import { decode, decodeProperties, readBytes } from '../formats/text.ts'
import { beyondLimit, LIMITS } from '../limits.ts'
import { relaxed } from '../name.ts'
import { Layers } from '../place.ts'
import { Placeholders } from '../placeholders.ts'
import { matchesProfiles } from '../profile-expression.ts'
import { checkProfileKeys, type Profiles, profilesInEffect, readProfiles } from '../profiles.ts'
import type { Source } from '../source.ts'
import { configTreeSource } from './config-tree.ts'
import { displayPath, type Resource, resourcesAt } from './locations.ts'

const DEFAULT_LOCATIONS = 'optional:file:./;optional:file:./config/;optional:file:./config/*/'

/** A variable whose presence shows the platform, for `on-cloud-platform`. */
const PLATFORMS = {
  kubernetes: 'KUBERNETES_SERVICE_HOST',
  heroku: 'DYNO',
  cloudfoundry: 'VCAP_APPLICATION',
  nomad: 'NOMAD_ALLOC_ID',
}

interface Location {
  readonly text: string
  readonly origin: string
}

/** A document, or a starting location, and what it brought in. Imports beat their importer. */
interface Importer {
  readonly document?: Source
  readonly folder: string
  readonly forProfile: boolean
  /** Whether its `activate` keys allow it. Without profiles: whether it needs none. */
  readonly applies: (profiles?: readonly string[]) => boolean
  locations?: readonly Location[]
  /** Strongest first. */
  imported: Importer[]
}

export interface Files {
  /** Strongest first. */
  readonly documents: readonly Source[]
  readonly profiles: Profiles
}

/**
 * Loads the files in two rounds, as Spring Boot does: first what needs no profile, which settles
 * the profiles, then the rest. `outer` are the sources that beat every file.
 */
export async function loadFiles(
  root: string,
  outer: readonly Source[],
  warn: (message: string) => void,
): Promise<Files> {
  const setting = (key: string): Location[] => locationsAt(key, outer, outer)
  const names = setting('leaven.config.name').map(({ text }) => text)
  const locations = setting('leaven.config.location')
  const starts = [
    ...(locations.length > 0 ? locations : [{ text: DEFAULT_LOCATIONS, origin: 'default' }]),
    ...setting('leaven.config.additional-location'),
    ...setting('leaven.config.import'),
  ]
  const top: Importer[] = starts.reverse().map((location) => {
    return {
      folder: root,
      forProfile: false,
      applies: () => true,
      locations: [location],
      imported: [],
    }
  })
  const loaded = new Set<string>()
  const documents = (profiles?: readonly string[]): Source[] => flatten(top, profiles)

  const expand = async (importer: Importer, profiles?: readonly string[]): Promise<void> => {
    if (!importer.applies(profiles)) return
    importer.locations ??= sets(importer.document!, 'leaven.config.import')
      ? locationsAt(
          'leaven.config.import',
          [importer.document!],
          [...outer, ...documents(profiles)],
        )
      : []
    const resources = importer.locations.flatMap(({ text, origin }) =>
      resourcesAt(text, {
        root,
        base: importer.folder,
        names: names.length > 0 ? names : ['application'],
        profiles: profiles ?? [],
        origin,
        warn,
      }),
    )
    const fresh: Importer[] = []
    for (const resource of resources.reverse()) {
      const identity = identityOf(resource.path)
      if (loaded.has(identity)) continue
      if (loaded.add(identity).size > LIMITS.files) {
        throw beyondLimit(`More than ${LIMITS.files} files are imported.`, 'Merge some of them.')
      }
      const forProfile = importer.forProfile || resource.forProfile
      for (const document of (await read(resource, root, warn)).reverse()) {
        const applies = activation(document, forProfile, outer)
        fresh.push({ document, folder: dirname(resource.path), forProfile, applies, imported: [] })
      }
    }
    importer.imported = [...fresh, ...importer.imported]
    for (const child of importer.imported) await expand(child, profiles)
  }

  for (const start of top) await expand(start)
  const profiles = readProfiles(new Placeholders(new Layers([...outer, ...documents()])))
  for (const start of top) await expand(start, profilesInEffect(profiles))
  return { documents: documents(profilesInEffect(profiles)), profiles }
}

function flatten(importers: readonly Importer[], profiles?: readonly string[]): Source[] {
  return importers
    .filter((importer) => importer.applies(profiles))
    .flatMap(({ imported, document }) => [
      ...flatten(imported, profiles),
      ...(document ? [document] : []),
    ])
}

function sets(document: Source, key: string): boolean {
  return new Layers([document]).at(key).branches.length > 0
}

/** A list that `from` holds, with placeholders resolved against `context`. */
function locationsAt(key: string, from: readonly Source[], context: readonly Source[]): Location[] {
  const items = readList(new Layers(from).at(key), new Placeholders(new Layers(context)))
  return items.map(({ text, entry }) => ({ text, origin: entry.origin }))
}

function activation(
  document: Source,
  forProfile: boolean,
  outer: readonly Source[],
): Importer['applies'] {
  const condition = (key: string): Location[] =>
    locationsAt(`leaven.config.activate.${key}`, [document], [...outer, document])
  const expressions = condition('on-profile')
  checkProfileKeys(document, forProfile || expressions.length > 0)

  const [platform] = condition('on-cloud-platform')
  if (platform && relaxed(platform.text) !== platformOf(outer)) return () => false
  if (expressions.length === 0) return () => true
  return (profiles) =>
    profiles !== undefined &&
    expressions.map(({ text, origin }) => matchesProfiles(text, profiles, origin)).includes(true)
}

function platformOf(outer: readonly Source[]): string {
  const isSet = (name: string): boolean => outer.some((source) => source.variables.has(name))
  return Object.entries(PLATFORMS).find(([, name]) => isSet(name))?.[0] ?? 'none'
}

function identityOf(path: string): string {
  try {
    return realpathSync.native(path)
  } catch {
    return path
  }
}

async function read(
  { path, format }: Resource,
  root: string,
  warn: (message: string) => void,
): Promise<Source[]> {
  const name = displayPath(root, path)
  if (format === 'tree') return [configTreeSource(path, name)]
  const bytes = readBytes(path, name)
  if (format === 'properties') return parseProperties(decodeProperties(bytes, name, warn), name)
  const { parseYaml } = await import('../formats/yaml.ts')
  return parseYaml(decode(bytes, name), name)
}
