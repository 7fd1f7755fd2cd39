import {
  all,
  Application,
  Config,
  HealthIndicator,
  type Injected,
  Logger,
  Logging,
  Meters,
  optional,
} from 'leaven'
import { Guard, ServerProperties } from 'leaven/web'
import { Endpoint, InfoContributor } from './endpoint.ts'
import type { MetricRegistry } from './metrics/registry.ts'
import {
  ConfigPropsProperties,
  DiskSpaceProperties,
  EnvProperties,
  HealthProperties,
  ManagementProperties,
} from './properties.ts'
import { RouteTable } from './route-table.ts'

export const PARTS = {
  application: Application,
  config: Config,
  logger: Logger,
  logging: Logging,
  routes: RouteTable,
  guard: optional(Guard),
  endpoints: all(Endpoint),
  indicators: all(HealthIndicator),
  contributors: all(InfoContributor),
  meters: all(Meters),
  settings: ManagementProperties,
  server: ServerProperties,
  health: HealthProperties,
  diskSpace: DiskSpaceProperties,
  env: EnvProperties,
  configprops: ConfigPropsProperties,
}

/** What the actuator is made from. */
export type Parts = Injected<typeof PARTS> & {
  /** There is one only if metrics are exposed. */
  readonly registry: MetricRegistry | undefined
  /** `leaven.security.public-paths`, if there are roles for them to compete with. */
  readonly publicPaths: readonly string[]
}
