import { fastifyEnv } from '@fastify/env'
import type { FastifyInstance } from 'fastify'
import { deepFreeze } from '../config/binding/binder.ts'
import { ajv } from '../config/binding/constraints.ts'
import { camelCase } from '../config/name.ts'
import { all } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { LeavenError, messageOf } from '../diagnostics/leaven-error.ts'
import { maskSecrets } from '../diagnostics/secrets.ts'
import { fastifyWithLog } from '../logging/fastify-log.ts'
import { ServerOptions } from './extension-points.ts'
import type { Runtime } from './runtime.ts'

type Tree = Record<string, unknown>

/** The values are checked already; this lets all of them through to the decorator. */
const CHECKED_TREE = { type: 'object', patternProperties: { '': true } }

/** Creates the Fastify instance, and registers the starters on it. */
export async function mountOwn(runtime: Runtime): Promise<void> {
  const logging = runtime.part('logging')
  const options = (await runtime.get(all(ServerOptions))).reduce(mergeOptions, {})
  // The instance keeps the plain HTTP type: whether it is HTTPS or HTTP/2 is known only now.
  const fastify = fastifyWithLog(options, logging.logger('web'))
  logging.follow('web', fastify.log)
  runtime.parts.fastify = fastify
  fastify.decorate('leaven', runtime)
  await publishConfig(runtime, fastify, 'config')
  await registerStarters(runtime, fastify)
  await fastify.ready()
}

/** Registers the starters in a scope of a host's instance. Only their decorators leave it. */
export async function mountInside(
  runtime: Runtime,
  host: FastifyInstance,
  confKey?: string,
): Promise<void> {
  runtime.parts.fastify = host
  host.decorate('leaven', runtime)
  await host.register(async function leavenScope(scope) {
    const before = new Set([...Object.keys(scope), 'config', 'getEnvs'])
    await publishConfig(runtime, scope, 'config')
    await registerStarters(runtime, scope)
    const share = (from: string, to: string): void => {
      if (!host.hasDecorator(to)) host.decorate(to, { getter: () => scope.getDecorator(from) })
    }
    for (const name of Object.keys(scope)) if (!before.has(name)) share(name, name)
    if (confKey !== undefined) share('config', confKey)
  })
}

async function registerStarters(runtime: Runtime, fastify: FastifyInstance): Promise<void> {
  for (const starter of runtime.part('plan').starters) {
    try {
      await fastify.register(starter)
    } catch (error) {
      if (error instanceof LeavenError) throw error
      throw failure(
        'LEAVEN_PLUGIN_FAILED',
        `The plugin of starter '${starter.name}' (${starter.site.describe(runtime.root)}) failed: ` +
          maskSecrets(messageOf(error)),
        "Fix the starter's plugin, or exclude the starter. Start with --debug to see the stack.",
        error,
      )
    }
  }
}

/** `leaven.request-log.all` is `fastify.config.leaven.requestLog.all`. */
async function publishConfig(
  runtime: Runtime,
  fastify: FastifyInstance,
  confKey: string,
): Promise<void> {
  const data: Tree = {}
  for (const group of runtime.part('plan').groups) {
    const labels = group.prefix.split('.').map(camelCase)
    graft(
      data,
      labels.reduceRight(
        (inner, label) => ({ [label]: inner }),
        runtime.config.bind(group),
      ) as Tree,
    )
  }
  await fastify.register(fastifyEnv, { confKey, schema: CHECKED_TREE, data, env: false, ajv })
  deepFreeze(fastify.getDecorator(confKey))
}

function graft(into: Tree, from: Tree): void {
  for (const [label, value] of Object.entries(from)) {
    const existing = Object.hasOwn(into, label) ? into[label] : undefined
    if (!isTree(existing) || !isTree(value)) into[label] = value
    else graft((into[label] = Object.isFrozen(existing) ? { ...existing } : existing), value)
  }
}

/** Later options win. Groups of options, such as `routerOptions`, are merged key by key. */
function mergeOptions(earlier: ServerOptions, later: ServerOptions): ServerOptions {
  const merged: Tree = { ...earlier }
  for (const [name, value] of Object.entries(later)) {
    merged[name] = isTree(value) && isTree(merged[name]) ? { ...merged[name], ...value } : value
  }
  return merged
}

function isTree(value: unknown): value is Tree {
  return (
    typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
  )
}
