import type { FastifyPluginAsync } from 'fastify'
import { fastifyPlugin } from 'fastify-plugin'
import { mountInside } from './mount.ts'
import type { ApplicationOptions } from './options.ts'
import { activate, assemble, prepare } from './pipeline.ts'
import { Runtime } from './runtime.ts'

export interface LeavenPluginOptions extends Omit<ApplicationOptions, 'listen'> {
  /** The decorator under which the host sees Leaven's checked properties. Defaults to `config`, if it is free. */
  readonly confKey?: string
}

/**
 * Adds Leaven to an existing Fastify application, which keeps its server and its error handler.
 * The beans are created inside this plugin, so slow ones need a higher `pluginTimeout`.
 *
 * @example
 * await fastify.register(leavenPlugin, { main: import.meta.url })
 */
export const leavenPlugin: FastifyPluginAsync<LeavenPluginOptions> = fastifyPlugin(
  async (host, { confKey = 'config', ...options }: LeavenPluginOptions) => {
    const runtime = new Runtime(options, true)
    const guarded = async (work: () => Promise<void>): Promise<void> => {
      try {
        await work()
      } catch (error) {
        throw await runtime.fail(error)
      }
    }
    // `onClose` hooks run last to first, so the beans outlive the plugins that use them.
    host.addHook('onClose', () => runtime.close())
    // Fastify takes what a hook resolves to for an error. `close` reports the listeners' faults.
    host.addHook('preClose', async () => {
      await runtime.beginStopping()
    })
    await guarded(async () => {
      await prepare(runtime)
      await assemble(runtime, () => mountInside(runtime, host, confKey))
    })
    host.addHook('onReady', () => guarded(() => activate(runtime)))
  },
  { name: 'leaven', fastify: '5.x' },
)
