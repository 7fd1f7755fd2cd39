import { mkdtempSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { FastifyInstance } from 'fastify'
import type { Application } from '../application/application.ts'
import { type ApplicationOptions, rootOf } from '../application/options.ts'
import { Runtime } from '../application/runtime.ts'
import { launch } from '../application/start.ts'
import { discover, type Discovery } from '../autoconfigure/discovery.ts'
import type { Starter } from '../autoconfigure/starter.ts'
import { type Bean, bean, isBean, keysOf } from '../container/bean.ts'
import { type Key, nameOf } from '../container/key.ts'
import { failure } from '../diagnostics/errors.ts'
import { isolate } from './isolation.ts'

export interface TestAppOptions extends Omit<ApplicationOptions, 'logDestination'> {
  /** Beans that stand in for every other provider of their key. See `replace`. */
  readonly replace?: readonly Bean[]
  /** The packages that `onPackage` finds, instead of the application's dependencies. */
  readonly packages?: readonly string[]
  /** `false` uses the databases, mail servers and other hosts that the files name. */
  readonly isolate?: boolean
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
 * Whatever hosts its files name, databases and caches are in memory and mail goes to the inbox.
 *
 * @example
 * const app = await testApp({ components: [helloController], replace: [replace(Clock, () => noon)] })
 * const response = await app.inject('/hello/say')
 * await app.close()
 */
export async function testApp(options: TestAppOptions = {}): Promise<TestApp> {
  return startForTest(options, discover(rootOf(options)))
}

/**
 * Starts one starter beside the built-in ones, with no files, no scan, and no packages but those given.
 *
 * @example
 * const app = await testStarter(sms, { properties: { 'sms.from': 'Shop' }, packages: ['twilio'] })
 * assert.ok(app.report.positiveMatches.sms)
 */
export async function testStarter(
  starter: Starter,
  options: Omit<TestAppOptions, 'main' | 'scan'> = {},
): Promise<TestApp> {
  const { starters = [], listeners = [] } = options
  // Its own manifest entry has its aliases and testing rules.
  const announced = discover(rootOf(options)).starters.filter(
    ({ owner, name }) => owner === 'leaven' || name === starter.name,
  )
  const empty = options.root === undefined && mkdtempSync(join(tmpdir(), 'leaven-test-'))
  const remove = (): void => {
    if (empty) rmSync(empty, { recursive: true, force: true })
  }
  return startForTest(
    {
      ...options,
      root: empty || options.root,
      starters: [starter, ...starters],
      listeners: [...listeners, { stopped: remove, failed: remove }],
    },
    { application: undefined, starters: announced, listeners: [], packages: [] },
  )
}

async function startForTest(options: TestAppOptions, found: Discovery): Promise<TestApp> {
  const { replace: replacements, packages = found.packages, env = {}, ...rest } = options
  const logs: LogLine[] = []
  const discovery = { ...found, packages }
  const runtime = new Runtime({
    dotenv: false,
    ...rest,
    env: {
      SPRING_PROFILES_ACTIVE: 'test',
      SERVER_PORT: env.PORT ?? '0',
      SERVER_ADDRESS: '127.0.0.1',
      ...env,
    },
    replacements,
    discovery,
    adjustConfig: options.isolate === false ? undefined : (config) => isolate(config, discovery),
    logDestination: { write: (line) => logs.push(JSON.parse(line) as LogLine) },
  })
  runtime.listeners.push({ selected: () => refuseLookalikes(runtime, replacements) })
  await launch(runtime)
  return Object.assign(runtime, { logs, inject: runtime.fastify.inject.bind(runtime.fastify) })
}

/** A replacement that misses its target would leave the real bean at work, and nobody would know. */
function refuseLookalikes(runtime: Runtime, replacements: readonly Bean[] = []): void {
  const keys = runtime
    .part('selection')
    .components.map(({ subject }) => subject)
    .filter(isBean)
    .filter((it) => !replacements.includes(it))
    .flatMap(keysOf)
  for (const { provides } of replacements) {
    if (!provides || keys.includes(provides)) continue
    const name = nameOf(provides)
    if (!keys.some((key) => nameOf(key) === name)) continue
    throw failure(
      'LEAVEN_DEFINITION_INVALID',
      `The test replaces '${name}', but the application has another key of that name.`,
      'Import the key that the application uses. If you do, the test runner has loaded its module ' +
        "twice: in Vitest, set test.server.deps.inline to ['leaven'].",
    )
  }
}

/** A stand-in for the bean of a key, checked against the key's type. */
export function replace<T>(key: Key<T>, value: NoInfer<T>): Bean<T> {
  return bean({ provides: key, create: () => value })
}
