import { statfs } from 'node:fs/promises'
import { resolve } from 'node:path'
import type { HealthIndicator } from 'leaven'
import { failure } from '../errors.ts'
import { entryFor, isListed, isSameName } from '../exposure.ts'
import { strangers } from '../idle-settings.ts'
import type { Parts } from '../parts.ts'

const STATES = ['livenessState', 'readinessState'] as const
const BUILT_IN = ['diskSpace', 'ping', ...STATES] as const
/** These come and go with the profile, and their switches may stay. */
const OF_STARTERS = ['db', 'mail', 'redis']

/** The indicators that are switched on. A bean takes the place of the built-in one with its name. */
export function indicatorsOf(parts: Parts): HealthIndicator[] {
  const { application, indicators, settings, logger } = parts
  checkNames(indicators)
  const builtIn: Record<string, HealthIndicator['check']> = {
    diskSpace: diskSpace(parts),
    ping: () => ({ status: 'UP' }),
    livenessState: () => ({ status: application.stage === 'failed' ? 'DOWN' : 'UP' }),
    readinessState: () => ({ status: application.stage === 'ready' ? 'UP' : 'OUT_OF_SERVICE' }),
  }
  const given = new Map(indicators.map((it) => [it.name, it]))
  const names = [...given.keys()]
  const switches = Object.keys(settings.health).filter(
    (name) => !isListed(name, ['defaults', ...OF_STARTERS]),
  )
  for (const message of strangers('health', switches, 'health indicator', allNames(names))) {
    logger.warn(message)
  }
  return namesInUse(names, parts).map((name) => given.get(name) ?? { name, check: builtIn[name]! })
}

/** The names of those indicators, sorted, where beans provide the `given` ones. */
export function namesInUse(
  given: readonly string[],
  { settings, health }: Pick<Parts, 'settings' | 'health'>,
): string[] {
  const switchOf = (name: string): boolean | undefined => entryFor(name, settings.health)?.enabled
  const isOn = (name: string): boolean | undefined =>
    isState(name) && !given.includes(name)
      ? health.probes.enabled || switchOf(name)
      : (switchOf(name) ?? switchOf('defaults') ?? true)
  return allNames(given).filter(isOn).sort()
}

function allNames(given: readonly string[]): string[] {
  return [...given, ...BUILT_IN.filter((name) => !given.some((it) => isSameName(it, name)))]
}

/** Whether an indicator tells the application's own state, which a probe must see at once. */
export function isState(name: string): boolean {
  return STATES.some((state) => isSameName(state, name))
}

function diskSpace({
  application,
  diskSpace: { path: folder, threshold },
}: Parts): HealthIndicator['check'] {
  const path = resolve(application.config.root, folder)
  return async () => {
    const { blocks, bavail, bsize } = await statfs(path)
    const free = bavail * bsize
    return {
      status: free >= threshold ? 'UP' : 'DOWN',
      details: { total: blocks * bsize, free, threshold, path, exists: true },
    }
  }
}

function checkNames(indicators: readonly HealthIndicator[]): void {
  for (const [index, { name }] of indicators.entries()) {
    const isUsable = typeof name === 'string' && /^[^/]+$/.test(name)
    if (isUsable && !indicators.slice(0, index).some((it) => isSameName(it.name, name))) continue
    throw failure(
      'LEAVEN_HEALTH_INVALID',
      isUsable
        ? `Two beans provide a HealthIndicator named '${name}'.`
        : `A bean provides a HealthIndicator whose name is ${JSON.stringify(name)}.`,
      "Give each indicator a name of its own, without slashes, such as name: 'queue'.",
    )
  }
}
