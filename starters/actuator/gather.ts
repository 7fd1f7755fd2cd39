import type { Endpoint } from './endpoint.ts'
import { failure } from './errors.ts'
import { isSameName, type ManagementSettings, switchedIds } from './exposure.ts'
import type { HealthEndpoint } from './health/endpoint.ts'
import { strangers } from './idle-settings.ts'
import { place } from './layout.ts'
import type { Parts } from './parts.ts'
import type { Exposed, OwnEndpoint } from './routes.ts'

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

export const BUILT_IN_IDS: readonly string[] = ['health', ...Object.keys(BUILT_IN)]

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
  for (const [key, names] of Object.entries(idsIn(settings))) {
    for (const message of strangers(key, names, 'endpoint', ids)) logger.warn(message)
  }

  const exposed: Exposed[] = await Promise.all(
    place(ids, settings).map(async ({ id, path, access }) => ({
      endpoint: await loaders.get(id)!(parts, () => exposed),
      path,
      access,
    })),
  )
  return exposed
}

/** The settings that name endpoints. A misspelt `endpoint.<id>.access` would leave one open. */
function idsIn(settings: ManagementSettings): Record<string, readonly string[]> {
  const { exposure, pathMapping } = settings.endpoints.web
  return {
    'endpoints.web.exposure.include': exposure.include,
    'endpoints.web.exposure.exclude': exposure.exclude,
    'endpoints.web.path-mapping': Object.keys(pathMapping),
    endpoint: switchedIds(settings),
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
