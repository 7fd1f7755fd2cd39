import type { Discovery } from '../autoconfigure/discovery.ts'
import type { TestingRule } from '../autoconfigure/manifest.ts'
import type { LoadedConfig } from '../config/config.ts'
import { resolved } from '../config/masking.ts'
import { joinKey } from '../config/name.ts'
import { Layers } from '../config/place.ts'
import type { Branch, Entry, Source } from '../config/source.ts'
import { valueSource } from '../config/sources/values.ts'

const CORE_RULES: readonly TestingRule[] = [
  { keys: ['logging.file.name'] },
  { keys: ['logging.file.path'] },
]

/** Applies the starters' `testing` rules: hides what the files say about the outside world. */
export function isolate(config: LoadedConfig, { starters, packages }: Discovery): void {
  const { layers } = config
  const rules = [...CORE_RULES, ...starters.flatMap(({ testing = [] }) => testing)]
  const isFromTest = testsOwn(config)
  const valuesAt = (key: string): Entry[] => layers.at(key).entries()

  const hidden = new Set<Branch>()
  const standIns: Record<string, string> = {}
  for (const rule of rules.flatMap(forEachName(layers))) {
    const { keys, hide = [], set = {}, onAnyPackage, unlessGiven = [] } = rule
    if (keys.flatMap(valuesAt).some(isFromTest) || areGiven(unlessGiven, config)) continue
    for (const key of [...keys, ...hide]) {
      for (const branch of layers.at(key).branches) {
        if (!branch.entries().some(isFromTest)) hidden.add(branch)
      }
    }
    const isInUse =
      keys.flatMap(valuesAt).some(({ text }) => text !== '' && text !== 'false') ||
      onAnyPackage?.some((name) => packages.includes(name))
    for (const [key, value] of Object.entries(isInUse ? set : {})) {
      if (!valuesAt(key).some(isFromTest)) standIns[key] = value
    }
  }

  for (const { root } of layers.sources) root.prune(hidden)
  if (Object.keys(standIns).length === 0) return
  const source = valueSource('testApp', standIns)
  // If their starter is off, they are not the user's mistake.
  for (const entry of source.root.entries()) entry.used = true
  config.addSource(source)
}

/** Whether the test says this: in its options, for its profile, or by filling in a placeholder. */
function testsOwn({ layers, placeholders }: LoadedConfig): (entry: Entry) => boolean {
  const { sources } = layers
  const options = sources.slice(0, sources.findLastIndex(({ kind }) => kind === 'variables') + 1)
  const own = new Set([...options, ...sources.filter(isForTests)])
  return (entry) => {
    if (own.has(entry.source)) return true
    // Only a whole value counts: `//app:${PASSWORD}@db.example.com` still names a real host.
    const [, name] = /^\$\{([^${}:]+)(?::[^{}]*)?\}$/.exec(entry.text) ?? []
    if (name === undefined) return false
    return resolved(entry, placeholders).inputs.some(({ source }) => own.has(source))
  }
}

/** Whether some of these keys are set, and none of them waits for a variable. */
function areGiven(keys: readonly string[], { layers, placeholders }: LoadedConfig): boolean {
  const winners = keys.flatMap((key) => layers.at(key).entries()[0] ?? [])
  try {
    // `${JWT_SECRET:}` is a way to say that there is no default.
    const isFilled = (entry: Entry): boolean => placeholders.resolve(entry).text !== ''
    return winners.length > 0 && winners.every(isFilled)
  } catch {
    return false
  }
}

function isForTests(source: Source): boolean {
  if (source.kind !== 'file') return false
  const profiles = new Layers([source]).at('leaven.config.activate.on-profile').entries()
  return /(?:^|\/)application-test\.\w+$/.test(source.name) || profiles[0]?.text === 'test'
}

/** Turns a rule with a `*` into one rule for each name that is set there. */
function forEachName(layers: Layers): (rule: TestingRule) => TestingRule[] {
  return (rule) => {
    const map = rule.keys.find((key) => key.includes('.*'))?.split('.*')[0]
    if (map === undefined) return [rule]
    const names = new Set(layers.at(map).branches.flatMap(({ children }) => [...children.keys()]))
    return [...names].map((name) => {
      const fill = (key: string): string => key.replace(`${map}.*`, () => joinKey(map, name))
      const set = Object.entries(rule.set ?? {}).map(([key, value]) => [fill(key), value])
      return {
        ...rule,
        keys: rule.keys.map(fill),
        hide: rule.hide?.map(fill),
        unlessGiven: rule.unlessGiven?.map(fill),
        set: Object.fromEntries(set),
      }
    })
  }
}
