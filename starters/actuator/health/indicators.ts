import { statfs } from 'node:fs/promises'
import { resolve } from 'node:path'
import type { HealthIndicator } from 'leaven'
import { failure } from '../errors.ts'
import { entryFor, isSameName } from '../exposure.ts'
import type { Parts } from '../parts.ts'

/** The indicators that are switched on. A bean takes the place of the built-in one with its name. */
export function indicatorsOf(parts: Parts): HealthIndicator[] {
  const { indicators, settings, health } = parts
  checkNames(indicators)
  const switchOf = (name: string): boolean | undefined => entryFor(name, settings.health)?.enabled
  const isFree = ({ name }: HealthIndicator): boolean =>
    !indicators.some((other) => isSameName(other.name, name))
  const ping: HealthIndicator = { name: 'ping', check: () => ({ status: 'UP' }) }
  return [
    ...[...indicators, ...[diskSpace(parts), ping].filter(isFree)].filter(
      ({ name }) => switchOf(name) ?? switchOf('defaults') ?? true,
    ),
    ...states(parts).filter((it) => isFree(it) && (health.probes.enabled || switchOf(it.name))),
  ].sort((a, b) => (a.name < b.name ? -1 : 1))
}

function states({ application }: Parts): HealthIndicator[] {
  return [
    {
      name: 'livenessState',
      check: () => ({ status: application.stage === 'failed' ? 'DOWN' : 'UP' }),
    },
    {
      name: 'readinessState',
      check: () => ({ status: application.stage === 'ready' ? 'UP' : 'OUT_OF_SERVICE' }),
    },
  ]
}

function diskSpace({
  application,
  diskSpace: { path: folder, threshold },
}: Parts): HealthIndicator {
  const path = resolve(application.config.root, folder)
  return {
    name: 'diskSpace',
    async check() {
      const { blocks, bavail, bsize } = await statfs(path)
      const free = bavail * bsize
      return {
        status: free >= threshold ? 'UP' : 'DOWN',
        details: { total: blocks * bsize, free, threshold, path, exists: true },
      }
    },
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
