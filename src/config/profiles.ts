import { failure } from '../diagnostics/errors.ts'
import { type Item, readList } from './binding/lists.ts'
import { Layers } from './place.ts'
import type { Placeholders } from './placeholders.ts'
import type { Source } from './source.ts'

export interface Profiles {
  readonly active: readonly string[]
  /** Those that apply while none is active. */
  readonly defaults: readonly string[]
}

const NAME = /^[\p{L}\p{N}](?:[\p{L}\p{N}_.+@-]*[\p{L}\p{N}])?$/u

export function profilesInEffect({ active, defaults }: Profiles): readonly string[] {
  return active.length > 0 ? active : defaults
}

/** Includes from every source add up and come first; a group's members follow the group. */
export function readProfiles(placeholders: Placeholders): Profiles {
  const { layers } = placeholders
  const list = (key: string, from: Layers = layers): string[] =>
    readList(from.at(`leaven.profiles.${key}`), placeholders).map(checkedName)
  const included = layers.sources.flatMap((source) => list('include', new Layers([source])))
  // A group that is not switched on is still a known key.
  for (const entry of layers.at('leaven.profiles.group').entries()) entry.used = true

  const withGroups = (names: readonly string[]): string[] => {
    const expanded = new Set<string>()
    const pending = names.toReversed()
    for (let name = pending.pop(); name !== undefined; name = pending.pop()) {
      if (expanded.has(name)) continue
      expanded.add(name)
      const members = [
        ...list(`group[${name}]`),
        ...(name.includes('.') ? list(`group.${name}`) : []),
      ]
      pending.push(...members.reverse())
    }
    return [...expanded]
  }
  const defaults = list('default')
  return {
    active: withGroups([...included, ...list('active')]),
    defaults: withGroups(defaults.length > 0 ? defaults : ['default']),
  }
}

/** Profiles are settled before a document that depends on them is read, so it cannot set them. */
export function checkProfileKeys(document: Source, dependsOnProfile: boolean): void {
  const profiles = new Layers([document]).at('leaven.profiles')
  const retired = profiles.branches.flatMap((branch) => {
    return branch.entry?.text ? branch.entry : (branch.find('0')[0]?.entry ?? [])
  })[0]
  if (retired && !retired.looksLikePair) {
    throw failure(
      'LEAVEN_CONFIG_PROFILE',
      `${retired.key} (${retired.origin}) is a retired way to tie a document to a profile.`,
      'Use spring.config.activate.on-profile (or leaven.config.activate.on-profile) instead.',
    )
  }
  if (!dependsOnProfile) return
  const [entry] = ['active', 'default', 'include'].flatMap((key) => profiles.child(key).entries())
  if (!entry) return
  throw failure(
    'LEAVEN_CONFIG_PROFILE',
    `${entry.key} (${entry.origin}) is set in a file or document that itself depends on a profile.`,
    'Move it to the main part of application.yml. To switch profiles on together, ' +
      'use leaven.profiles.group.<name>.',
  )
}

function checkedName({ text, entry }: Item): string {
  if (NAME.test(text)) return text
  const where = `${entry.key} (${entry.origin})`
  if (/^@.+@$/.test(text)) {
    throw failure(
      'LEAVEN_CONFIG_PROFILE',
      `${where} is '${text}': a Maven resource token, which only a Maven build fills in.`,
      'Name the profile itself, or set LEAVEN_PROFILES_ACTIVE.',
    )
  }
  throw failure(
    'LEAVEN_CONFIG_PROFILE',
    `${where} names the profile '${text}', which is not a valid name.`,
    'Use letters and digits, with - _ . + or @ between them. Separate profiles with commas.',
  )
}
