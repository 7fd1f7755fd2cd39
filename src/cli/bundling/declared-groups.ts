import type { ApplicationOptions } from '../../application/options.ts'
import { scan } from '../../application/scan.ts'
import { groupsOf } from '../../autoconfigure/absences.ts'
import type { Discovery } from '../../autoconfigure/discovery.ts'
import { isStarter, type Starter } from '../../autoconfigure/starter.ts'
import type { LoadedConfig } from '../../config/config.ts'
import { loadSources } from '../../config/load.ts'
import type { Properties } from '../../config/properties.ts'
import { type Component, isComponent } from '../../container/bean.ts'
import { needsOf } from '../../container/key.ts'
import { withinTime } from '../../diagnostics/time-limit.ts'

const LIMIT_MS = 60_000

/** The properties groups of the built-in starters that the application has the packages for. */
export async function builtInGroups(root: string, discovery: Discovery): Promise<Properties[]> {
  return groupsBehind(await startersOf(discovery, true), root)
}

/** Those of the application and of other starters, on or off. This imports their modules. */
export async function ownGroups(
  options: ApplicationOptions,
  root: string,
  discovery: Discovery,
): Promise<Properties[]> {
  const [scanned, announced] = await withoutExit(() =>
    Promise.all([scan(options, root), startersOf(discovery, false)]),
  )
  const { components = [], starters = [] } = options
  const found = [announced, scanned.starters, scanned.components, starters, components]
  return groupsBehind(found.flat(), root)
}

/** The groups of these, of their beans, and of whatever those inject. */
async function groupsBehind(
  found: readonly (Starter | Component)[],
  root: string,
): Promise<Properties[]> {
  // A starter may make its beans from the configuration, whose imports may exist only on the server.
  const load = (env = {}): Promise<LoadedConfig> => loadSources(root, { env, dotenv: false }, {})
  const config = await load().catch(() => load({ LEAVEN_CONFIG_LOCATION: 'optional:none/' }))
  const consumers = new Set(found)
  for (const consumer of consumers) {
    const beans = consumer.kind === 'starter' ? consumer.beans : []
    const listed = typeof beans === 'function' ? config.tentatively(() => beans(config)) : beans
    const injected = needsOf(consumer.inject).map(({ key }) => key)
    for (const it of [...(listed ?? []), ...injected]) if (isComponent(it)) consumers.add(it)
  }
  return groupsOf([...consumers])
}

async function startersOf({ starters, packages }: Discovery, builtIn: boolean): Promise<Starter[]> {
  const loading = starters
    .filter(({ owner }) => (owner === 'leaven') === builtIn)
    .filter(({ onPackage = [] }) => onPackage.every((name) => packages.includes(name)))
    .map(({ load }) => load())
  const late = (): Error => new Error('A starter was still loading after a minute.')
  const modules = await withinTime(Promise.all(loading), LIMIT_MS, late)
  return modules.map((it) => it.default).filter(isStarter)
}

/** A module that misses the server's variables may end the process, which is the build's. */
async function withoutExit<T>(work: () => Promise<T>): Promise<T> {
  const exit = process.exit.bind(process)
  process.exit = () => {
    throw new Error('it called process.exit()')
  }
  try {
    return await work()
  } finally {
    process.exit = exit
  }
}
