import type { FastifyInstance } from 'fastify'
import type { ConditionsReport } from '../autoconfigure/report.ts'
import type { Config } from '../config/config.ts'
import type { Properties } from '../config/properties.ts'
import { type Dependency, type Resolved, type Token, token } from '../container/key.ts'

export type Stage =
  | 'starting'
  | 'configured'
  | 'selected'
  | 'started'
  | 'ready'
  | 'stopping'
  | 'stopped'
  | 'failed'

/** A running application. It is `fastify.leaven`, and can be injected. */
export interface Application extends AsyncDisposable {
  /** `leaven.application.name`, or the name in `package.json`. */
  readonly name: string
  /** The version in `package.json`. */
  readonly version: string | undefined
  readonly stage: Stage
  readonly config: Config
  readonly report: ConditionsReport
  /** It is made after the beans, so a bean's `create` cannot use it yet. */
  readonly fastify: FastifyInstance
  /** Where it listens, such as `http://127.0.0.1:8080`; undefined if it does not. */
  readonly url: string | undefined
  /** Whether it runs inside someone else's Fastify instance, through `leavenPlugin`. */
  readonly embedded: boolean
  /** The bean of a key. A lazy one is created now. */
  get<D extends Dependency>(key: D): Promise<Resolved<D>>
  /** What it is made of, for tools and the actuator. */
  describe(): ApplicationDescription
  /** Drains the server and destroys the beans. Calling it again gives the same promise. */
  close(): Promise<void>
}

export const Application: Token<Application> = token('application')

export interface ApplicationDescription {
  readonly starters: readonly StarterDescription[]
  readonly beans: readonly BeanDescription[]
  /** The groups that are bound. */
  readonly properties: readonly Properties[]
  /** The steps of start-up so far, with times in milliseconds since the process began. */
  readonly steps: readonly { name: string; startMs: number; durationMs: number }[]
}

export interface StarterDescription {
  readonly name: string
  readonly active: boolean
  /** The facts that decided it. */
  readonly reasons: readonly string[]
  /** What would turn it on. */
  readonly remedy: string | undefined
}

export interface BeanDescription {
  /** The bean's name, or `server.*` for properties. Where several share one, the later ones end in `#2`, `#3`. */
  readonly id: string
  readonly name: string
  /** The name of the key that it provides. */
  readonly provides: string | undefined
  readonly kind: 'bean' | 'properties' | 'core'
  readonly starter: string | undefined
  /** Where it was declared, such as `src/users.ts:12`. */
  readonly site: string
  readonly lazy: boolean
  /** The ids of the beans that it injects. */
  readonly dependencies: readonly string[]
  /** How long it took to create; undefined until it exists. */
  readonly durationMs: number | undefined
}

declare module 'fastify' {
  interface FastifyInstance {
    readonly leaven: Application
  }
}
