import {
  all,
  Application,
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

/** What the actuator is made from. There is a registry only if metrics are exposed. */
export type Parts = Injected<typeof PARTS> & { readonly registry: MetricRegistry | undefined }
