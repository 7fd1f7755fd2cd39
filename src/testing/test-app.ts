import type { FastifyInstance } from 'fastify'
import type { Application } from '../application/application.ts'
import { type ApplicationOptions, rootOf } from '../application/options.ts'
import { Runtime } from '../application/runtime.ts'
import { launch } from '../application/start.ts'
import { discover } from '../autoconfigure/discovery.ts'
import { type Bean, bean } from '../container/bean.ts'
import type { Key } from '../container/key.ts'

export interface TestAppOptions extends Omit<ApplicationOptions, 'logDestination'> {
  /** Beans that stand in for every other provider of their key. See `replace`. */
  readonly replace?: readonly Bean[]
  /** The packages that `onPackage` finds, instead of the application's dependencies. */
  readonly packages?: readonly string[]
}

/** One line of the log, parsed. Levels are pino's: 30 is info, 40 warn and 50 error. */
export interface LogLine {
  readonly level: number
  readonly name?: string
  readonly msg?: string
  readonly [field: string]: unknown
}

export interface TestApp extends Application {
  /** Everything that was logged so far. */
  readonly logs: readonly LogLine[]
  /** Sends a request without a socket. */
  readonly inject: FastifyInstance['inject']
}

/**
 * Starts an application that is cut off from the real environment and `.env`, in the `test` profile.
 *
 * @example
 * const app = await testApp({ components: [helloController], replace: [replace(Clock, () => noon)] })
 * const response = await app.inject('/hello/say')
 * await app.close()
 */
export async function testApp(options: TestAppOptions = {}): Promise<TestApp> {
  const { replace: replacements, packages, env, properties, ...rest } = options
  const logs: LogLine[] = []
  const discovery = discover(rootOf(options))
  const runtime = new Runtime({
    dotenv: false,
    ...rest,
    env: { SPRING_PROFILES_ACTIVE: 'test', SERVER_PORT: '0', SERVER_ADDRESS: '127.0.0.1', ...env },
    properties,
    replacements,
    discovery: { ...discovery, packages: packages ?? discovery.packages },
    logDestination: { write: (line) => logs.push(JSON.parse(line) as LogLine) },
  })
  await launch(runtime)
  return Object.assign(runtime, { logs, inject: runtime.fastify.inject.bind(runtime.fastify) })
}

/** A stand-in for the bean of a key, checked against the key's type. */
export function replace<T>(key: Key<T>, value: NoInfer<T>): Bean<T> {
  return bean({ provides: key, create: () => value })
}
