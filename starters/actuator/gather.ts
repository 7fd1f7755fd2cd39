import type { Endpoint } from './endpoint.ts'
import { failure } from './errors.ts'
import { accessTo, entryFor, isListed, isSameName } from './exposure.ts'
import type { HealthEndpoint } from './health/endpoint.ts'
import type { Parts } from './parts.ts'
import { type Exposed, joinPath, type OwnEndpoint } from './routes.ts'

type Load = (parts: Parts, exposed: () => readonly Exposed[]) => OwnEndpoint | Promise<OwnEndpoint>

/** Each is imported only if it is exposed. */
const BUILT_IN: Readonly<Record<string, Load>> = {
  info: async (parts) => (await import('./endpoints/info.ts')).info(parts),
  conditions: async (parts) => (await import('./endpoints/anatomy.ts')).conditions(parts),
  beans: async (parts) => (await import('./endpoints/anatomy.ts')).beans(parts),
  startup: async (parts) => (await import('./endpoints/anatomy.ts')).startup(parts),
  env: async (parts) => (await import('./endpoints/configuration.ts')).env(parts),
  configprops: async (parts) => (await import('./endpoints/configuration.ts')).configprops(parts),
  mappings: async (parts) => (await import('./endpoints/mappings.ts')).mappings(parts),
  loggers: async (parts) => (await import('./endpoints/loggers.ts')).loggers(parts),
  metrics: async (parts) => (await import('./endpoints/metrics.ts')).metrics(parts.registry!),
  prometheus: async (parts) => (await import('./endpoints/metrics.ts')).prometheus(parts.registry!),
  console: async (parts, exposed) => (await import('./console/endpoint.ts')).page(parts, exposed),
}

/** The endpoints to serve. A bean takes the place of the built-in endpoint with its id. */
export async function gatherEndpoints(parts: Parts, health: HealthEndpoint): Promise<Exposed[]> {
  const { settings, endpoints, logger } = parts
  checkIds(endpoints)
  const loaders = new Map<string, Load>([
    ['health', () => health],
    ...Object.entries(BUILT_IN),
    ...endpoints.map((endpoint): [string, Load] => [endpoint.id, () => endpoint]),
  ])
  const ids = [...loaders.keys()]
  const { exposure, pathMapping } = settings.endpoints.web
  for (const [list, names] of Object.entries(exposure)) {
    for (const name of names.filter((it) => !ids.some((id) => isListed(id, [it])))) {
      logger.warn(
        `management.endpoints.web.exposure.${list} names '${name}', which is no endpoint here. ` +
          `There are: ${ids.toSorted().join(', ')}.`,
      )
    }
  }

  const wanted = [...loaders]
    .map(([id, load]) => ({
      id,
      load,
      access: accessTo(id, settings),
      path: joinPath(entryFor(id, pathMapping) ?? id),
    }))
    .filter(({ access }) => access !== 'none')
  checkPaths(wanted)
  const exposed: Exposed[] = await Promise.all(
    wanted.map(async ({ load, path, access }) => ({
      endpoint: await load(parts, () => exposed),
      path,
      access,
    })),
  )
  return exposed
}

function checkPaths(wanted: readonly { id: string; path: string }[]): void {
  for (const [index, { id, path }] of wanted.entries()) {
    const rival = wanted.slice(0, index).find((other) => other.path === path)
    if (!rival && path !== '') continue
    throw failure(
      'LEAVEN_ENDPOINT_INVALID',
      `Endpoint '${id}' has ${rival ? `the path of '${rival.id}', ${path}` : 'an empty path'}.`,
      'Give it a path of its own in management.endpoints.web.path-mapping.',
    )
  }
}

function checkIds(endpoints: readonly Endpoint[]): void {
  for (const [index, { id }] of endpoints.entries()) {
    if (typeof id !== 'string' || !/^[a-z][a-z\d-]*$/i.test(id)) {
      throw failure(
        'LEAVEN_ENDPOINT_INVALID',
        `A bean provides an Endpoint whose id is ${JSON.stringify(id)}.`,
        "Use letters, digits and dashes, such as id: 'queue'.",
      )
    }
    if (endpoints.slice(0, index).some((other) => isSameName(other.id, id))) {
      throw failure(
        'LEAVEN_ENDPOINT_INVALID',
        `Two beans provide an Endpoint with the id '${id}'.`,
        'Rename one, or exclude the starter that brings it.',
      )
    }
  }
}
