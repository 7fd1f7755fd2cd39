import { aliasesOf, discover } from '../autoconfigure/discovery.ts'
import type { Config } from '../config/config.ts'
import { type ConfigOptions, loadSources } from '../config/load.ts'
import type { Application } from './application.ts'
import { mountOwn } from './mount.ts'
import { type ApplicationOptions, rootOf } from './options.ts'
import { activate, assemble, prepare } from './pipeline.ts'
import { Runtime } from './runtime.ts'

/**
 * Starts an application for a test or inside another program. It throws on failure, touches no
 * signals, and listens only with `listen: true`.
 *
 * @example
 * const app = await start({ components: [helloController] })
 * const response = await app.fastify.inject('/hello/say')
 * await app.close()
 */
export async function start(options: ApplicationOptions = {}): Promise<Application> {
  const runtime = new Runtime(options)
  await launch(runtime)
  return runtime
}

export async function launch(runtime: Runtime): Promise<void> {
  try {
    await prepare(runtime)
    await assemble(runtime, () => mountOwn(runtime))
    await activate(runtime)
  } catch (error) {
    throw await runtime.fail(error)
  }
}

/**
 * Loads the configuration that an application would have, without starting one.
 *
 * @example
 * const config = await loadConfig({ root, env: process.env, args: ['--hello.name=Ada'] })
 * config.bind(HelloProperties).name // 'Ada'
 */
export async function loadConfig(options: ConfigOptions = {}): Promise<Config> {
  const root = rootOf(options)
  return loadSources(root, options, aliasesOf(discover(root)))
}
