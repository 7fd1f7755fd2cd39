import type { FastifyInstance, FastifyPluginAsync } from 'fastify'
import { fastifyPlugin } from 'fastify-plugin'
import type { Check } from '../conditions/check.ts'
import type { Condition } from '../conditions/condition.ts'
import type { Config } from '../config/config.ts'
import type { Properties } from '../config/properties.ts'
import type { Component } from '../container/bean.ts'
import type { Dependencies, Injected } from '../container/key.ts'
import { define, kindOf } from '../diagnostics/definition.ts'
import { failure } from '../diagnostics/errors.ts'
import { callSite, type Site } from '../diagnostics/site.ts'

export interface StarterOptions<D extends Dependencies, Checked = unknown> {
  /** Unique; exclusions, `before`, `after` and the report use it. */
  readonly name: string
  /** The starter is registered only if all of these hold. */
  readonly when?: readonly Condition[]
  /** Names of other starters. Those that are not installed are ignored. */
  readonly after?: readonly string[]
  readonly before?: readonly string[]
  /** Lower comes first. Defaults to 0. */
  readonly order?: number
  /** Groups to bind and check although no bean injects them. */
  readonly properties?: readonly Properties[]
  readonly beans?: readonly Component[] | ((config: Config) => readonly Component[])
  /** What `plugin` receives. */
  readonly inject?: D
  /** Refuses a configuration that cannot work, in `leaven doctor` too. `plugin` gets its result. */
  readonly check?: Check<D, Checked>
  /** Runs after the beans exist. What it adds to Fastify is not encapsulated. */
  readonly plugin?: (
    fastify: FastifyInstance,
    dependencies: Injected<D>,
    checked: Checked,
  ) => unknown
}

/** A Fastify plugin that carries its conditions and beans. */
export interface Starter extends FastifyPluginAsync {
  readonly kind: 'starter'
  readonly name: string
  /** @internal */ readonly site: Site
  /** @internal */ readonly when: readonly Condition[]
  /** @internal */ readonly after: readonly string[]
  /** @internal */ readonly before: readonly string[]
  /** @internal */ readonly order: number
  /** @internal */ readonly properties: readonly Properties[]
  /** @internal */ readonly beans: NonNullable<StarterOptions<{}>['beans']>
  /** @internal */ readonly inject: Dependencies
  /** @internal */ readonly check: StarterOptions<{}>['check']
  /** @internal */ readonly plugin: StarterOptions<{}>['plugin']
}

/** How a starter's plugin reaches the application that manages it: `fastify.leaven[APPLY]`. */
export const APPLY: unique symbol = Symbol('leaven.apply')

export interface StarterHost {
  [APPLY](starter: Starter, fastify: FastifyInstance): Promise<void>
}

const owners = new WeakMap<Component, Starter>()

/**
 * Declares a starter: beans and a Fastify plugin that are registered when its conditions hold.
 *
 * @example
 * export default starter({
 *   name: 'hello',
 *   when: [onProperty('hello.enabled', { matchIfMissing: true })],
 *   beans: [bean({ provides: HelloService, when: [onMissingBean()], create: () => new HelloService() })],
 * })
 */
export function starter<D extends Dependencies = {}, Checked = unknown>(
  options: StarterOptions<D, Checked>,
): Starter
export function starter(options: StarterOptions<{}>): Starter {
  const site = callSite()
  const { name, when = [], after = [], before = [], order = 0, plugin } = options
  const { properties = [], beans = [], inject = {}, check } = options
  if (typeof name !== 'string' || !/^[^\s#,]+$/.test(name)) {
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The starter at ${site.describe(process.cwd())} has no usable name.`,
      "Give it one without spaces, such as name: 'hello'.",
    )
  }
  const apply: FastifyPluginAsync = async (fastify) => {
    const host = (fastify as { leaven?: Partial<StarterHost> }).leaven
    if (!host?.[APPLY]) {
      throw failure(
        'LEAVEN_STARTER_NOT_MANAGED',
        `Starter '${name}' was registered on a Fastify instance that has no Leaven.`,
        'Pass it to Leaven instead: fastify.register(leavenPlugin, { starters: [starter] }).',
      )
    }
    await host[APPLY](definition, fastify)
  }
  Object.defineProperty(apply, 'name', { value: name })
  const fields = { site, when, after, before, order, properties, beans, inject, check, plugin }
  const registrable = fastifyPlugin(apply, { name, fastify: '5.x' })
  const definition: Starter = define(
    Object.assign(registrable, { kind: 'starter' as const }, fields),
  )
  if (typeof beans !== 'function') for (const bean of beans) if (bean) owners.set(bean, definition)
  return definition
}

export function isStarter(value: unknown): value is Starter {
  return kindOf(value) === 'starter'
}

/** The starter that lists a bean, whether or not this application has that starter. */
export function ownerOf(component: Component): Starter | undefined {
  return owners.get(component)
}
