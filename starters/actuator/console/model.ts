/** What the page is drawn from. A part is missing unless the endpoint that shows it is exposed. */
export interface Snapshot {
  readonly name: string
  readonly version: string | undefined
  readonly profiles: readonly string[]
  readonly uptimeMs: number
  /** The exposed endpoints by id. A path is relative to the console's. */
  readonly links: Readonly<Record<string, { readonly path: string; readonly writable: boolean }>>
  readonly starters?: readonly Starter[] | undefined
  readonly beans?: readonly Bean[] | undefined
  readonly steps?: readonly Step[] | undefined
  readonly configuration?: Configuration | undefined
  readonly routes?: readonly Route[] | undefined
}

export interface Decision {
  readonly name: string
  readonly active: boolean
  readonly reasons: readonly string[]
}

export interface Starter extends Decision {
  readonly remedy: string | undefined
  /** Its beans that have conditions of their own. */
  readonly beans: readonly Decision[]
}

export interface Bean {
  readonly id: string
  readonly provides: string | undefined
  readonly kind: 'bean' | 'properties' | 'core'
  readonly starter: string | undefined
  readonly site: string
  readonly dependencies: readonly string[]
  readonly durationMs: number | undefined
}

export interface Step {
  readonly name: string
  readonly startMs: number
  readonly durationMs: number
}

export interface Setting {
  readonly value: string
  readonly origin: string
}

export interface Property extends Setting {
  readonly key: string
  /** `unread` is set and never asked for; `foreign` is such an environment variable. */
  readonly kind: 'set' | 'default' | 'unread' | 'foreign'
  /** What weaker sources say, strongest first. */
  readonly overrode: readonly Setting[]
}

export interface Configuration {
  readonly showsValues: boolean
  readonly properties: readonly Property[]
}

export interface Route {
  readonly method: string
  readonly path: string
  readonly handler: string
  readonly description: string | undefined
  readonly isEndpoint: boolean
}
